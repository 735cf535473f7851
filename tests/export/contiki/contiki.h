/* A stand-in for the few names of Contiki-NG that an export uses. */
#ifndef CONTIKI_H_
#define CONTIKI_H_
#include "gls-schedule-conf.h"
#ifdef PROJECT_CONF_PATH
#include PROJECT_CONF_PATH
#endif

#ifndef IEEE802154_CONF_PANID
#define IEEE802154_CONF_PANID 0xabcd
#endif
#ifndef TSCH_CONF_AUTOSTART
#define TSCH_CONF_AUTOSTART 1
#endif

#define CLOCK_SECOND 128
#ifndef RTIMER_CLOCK_SIZE
#define RTIMER_CLOCK_SIZE 4
#endif
#define MIN(one, other) ((one) < (other) ? (one) : (other))
typedef unsigned long clock_time_t;
clock_time_t clock_time(void);

struct process { int (*thread)(int *line, int ev); int line, is_polled; };
enum { PROCESS_EVENT_INIT, PROCESS_EVENT_POLL };
#define PROCESS_THREAD(name, ev, data) static int name##_thread(int *line, int ev)
#define PROCESS(name, text) PROCESS_THREAD(name, ev, data); struct process name = { name##_thread }
#define PROCESS_BEGIN() switch(*line) { case 0:
#define PROCESS_YIELD_UNTIL(condition) *line = __LINE__; return 0; case __LINE__: if(!(condition)) return 0
#define PROCESS_EXIT() return 1
#define PROCESS_END() } return 1
#define AUTOSTART_PROCESSES(first) struct process *const autostarted = first
void process_start(struct process *process, void *data);
void process_poll(struct process *process);
void process_post_synch(struct process *process, int event, void *data);
#endif
