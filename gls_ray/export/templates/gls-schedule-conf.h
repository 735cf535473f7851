/* Written by gls-ray. Include it in project-conf.h. */

#ifndef GLS_SCHEDULE_CONF_H_
#define GLS_SCHEDULE_CONF_H_

/* The minimal schedule would replace ours whenever the mote associates. */
#define TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL 0
/* Channel offsets collide in a sequence that is shorter than their number or repeats a channel, as 4_16 does. */
#define TSCH_CONF_DEFAULT_HOPPING_SEQUENCE TSCH_HOPPING_SEQUENCE_${hopping}_${hopping}
#define TSCH_SCHEDULE_CONF_MAX_LINKS $max_links
#define NBR_TABLE_CONF_MAX_NEIGHBORS $max_neighbours

#endif /* GLS_SCHEDULE_CONF_H_ */
