/* The settings of the module. Contiki-NG reads this file before every source file once the folder is a module. */

#include "gls-schedule-conf.h"

/* Our frames are told apart before NullNet or 6LoWPAN sees them. All others are passed on. */
#define NETSTACK_CONF_NETWORK gls_net_driver

/* The only hook that TSCH has at the end of a timeslot. */
#define TSCH_DEBUG_SLOT_END() do { extern void gls_net_slot_end(void); gls_net_slot_end(); } while(0)

/* A keep-alive would take a cell from a reading, and a frame in every slotframe keeps time anyway. */
#define TSCH_CONF_KEEPALIVE_TIMEOUT 0
#define TSCH_CONF_MAX_KEEPALIVE_TIMEOUT 0

#define TSCH_CONF_EB_PERIOD ((clock_time_t)GLS_SCHEDULE_BEACON_SECONDS * CLOCK_SECOND)
#define TSCH_CONF_MAX_EB_PERIOD TSCH_CONF_EB_PERIOD
#define TSCH_CONF_DESYNC_THRESHOLD (15 * TSCH_CONF_EB_PERIOD)

/* One sink keeps the time for all, so in the other sinks' trees it cannot come from the parent. */
#define TSCH_CONF_AUTOSELECT_TIME_SOURCE GLS_SCHEDULE_HAS_SEVERAL_SINKS
