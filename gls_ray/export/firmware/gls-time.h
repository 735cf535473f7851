/* Keeps a mote's clock, whatever the period of the readings. gls-net.c calls it; an application need not. */

#ifndef GLS_TIME_H_
#define GLS_TIME_H_

#include "gls-schedule.h"

#include <stdio.h>

/* In Cooja, printing takes no time, and the exported script reads these lines. */
#if defined(GLS_CONF_TRACE) ? GLS_CONF_TRACE : CONTIKI_TARGET_COOJA
#define GLS_TRACE(...) printf(__VA_ARGS__)
#else
#define GLS_TRACE(...) do { if(0) { printf(__VA_ARGS__); } } while(0)
#endif

/* After gls_schedule_install(). `parent` is the mote's parent in the schedule, or NULL, and may change later. */
enum gls_schedule_status gls_time_start(const linkaddr_t *parent);

/* In the interrupt, at the end of each timeslot in which TSCH woke. It is given that timeslot of the slotframe. */
void gls_time_slot_end(uint16_t timeslot);

/* In a process, soon after that. It may decide to leave the network. */
void gls_time_update(void);

#endif /* GLS_TIME_H_ */
