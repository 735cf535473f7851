/* Written by gls-ray. module-macros.h includes it. Without the module, project-conf.h has to. */

#ifndef GLS_SCHEDULE_CONF_H_
#define GLS_SCHEDULE_CONF_H_

/* The minimal schedule would replace ours whenever the mote associates. */
#define TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL 0
/* Channel offsets collide in a sequence that is shorter than their number or repeats a channel, as 4_16 does. */
#define TSCH_CONF_DEFAULT_HOPPING_SEQUENCE $sequence
#define TSCH_SCHEDULE_CONF_MAX_LINKS $max_links
#define NBR_TABLE_CONF_MAX_NEIGHBORS $max_neighbours

/* The module makes this the PAN id, unless the project sets IEEE802154_CONF_PANID itself. */
#define GLS_SCHEDULE_PAN_ID $pan_id

/* The module's time keeping, which gls-time.c describes. The last two count cycles of the first. */
#define GLS_SCHEDULE_BEACON_SECONDS $beacon_seconds
#define GLS_SCHEDULE_SILENT_CYCLES $silent_cycles
#define GLS_SCHEDULE_OLDEST_TIME $oldest_time
#define GLS_SCHEDULE_HAS_SEVERAL_SINKS $has_several_sinks

#endif /* GLS_SCHEDULE_CONF_H_ */
