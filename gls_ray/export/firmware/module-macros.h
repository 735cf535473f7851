/* The settings of the module. Contiki-NG reads this file before every source file once the folder is a module. */

#include "gls-schedule-conf.h"

/* Our frames are told apart before NullNet or 6LoWPAN sees them. All others are passed on. */
#define NETSTACK_CONF_NETWORK gls_net_driver

/* The only hook that TSCH has at the end of a timeslot. */
#define TSCH_DEBUG_SLOT_END() do { extern void gls_net_slot_end(void); gls_net_slot_end(); } while(0)

/* The module sends beacons in cells of its own, and their join priority is the age of their time. See gls-time.c. */
#define GLS_SCHEDULE_WITH_MODULE 1
#define TSCH_CONF_MAX_JOIN_PRIORITY 255

/* Some settings have to come after the project's own. gls-project-conf.h reads those, and then makes them. */
#pragma push_macro("PROJECT_CONF_PATH")
#undef PROJECT_CONF_PATH
#define PROJECT_CONF_PATH "gls-project-conf.h"
