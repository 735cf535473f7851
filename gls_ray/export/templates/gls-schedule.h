/* Written by gls-ray. */

#ifndef GLS_SCHEDULE_H_
#define GLS_SCHEDULE_H_

/* Timeslot 0 is shared, for beacons and routing. Timeslots 1 to $slots hold the schedule. */
#define GLS_SCHEDULE_SLOTFRAME_SIZE $size
#define GLS_SCHEDULE_CHANNEL_OFFSETS $offsets

enum gls_schedule_status {
  GLS_SCHEDULE_OK,
  GLS_SCHEDULE_WRONG_CONFIGURATION, /* project-conf.h does not include gls-schedule-conf.h */
  GLS_SCHEDULE_UNKNOWN_NODE, /* The schedule has no node with this mote's address. */
  GLS_SCHEDULE_NO_ROOM /* Contiki-NG refused the slotframe or a cell. */
};

/* Call it once on every mote, before TSCH associates. It replaces all slotframes. */
enum gls_schedule_status gls_schedule_install(void);

#endif /* GLS_SCHEDULE_H_ */
