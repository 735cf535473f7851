/* module-macros.h has Contiki-NG read this in the place of the project's settings. */

#ifndef GLS_PROJECT_CONF_H_
#define GLS_PROJECT_CONF_H_

#pragma pop_macro("PROJECT_CONF_PATH")
#ifdef PROJECT_CONF_PATH
#include PROJECT_CONF_PATH
#endif

/* A mote joins only a network with this id. */
#ifndef IEEE802154_CONF_PANID
#define IEEE802154_CONF_PANID GLS_SCHEDULE_PAN_ID
#endif

/* Before gls_net_start(), a sink that has restarted would join what is left of its own network. */
#undef TSCH_CONF_AUTOSTART
#define TSCH_CONF_AUTOSTART 0

#endif /* GLS_PROJECT_CONF_H_ */
