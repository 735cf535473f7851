/* Runs a schedule of gls-ray: in every slotframe, all readings are merged on their way to a sink.
 * If the schedule is a broadcast, the sink's reading goes to every mote instead. */

#ifndef GLS_NET_H_
#define GLS_NET_H_

#include "gls-schedule.h"

#include <stddef.h>

/* What a frame of 127 bytes leaves after its checksum, TSCH's header and ours, and the most that security takes. */
#if LLSEC802154_ENABLED
#define GLS_NET_LARGEST_READING (77 - GLS_SCHEDULE_REPORT_BYTES)
#else
#define GLS_NET_LARGEST_READING (99 - GLS_SCHEDULE_REPORT_BYTES)
#endif

/* The three functions run between two timeslots, so they must be quick: sample a slow sensor beforehand. */
struct gls_net_application {
  size_t size;
  /* Fill in this mote's reading. In a convergecast a sink is not asked, and in a broadcast only a sink is. */
  void (*read)(void *reading);
  void (*merge)(void *into, const void *other);
  /* On a sink, or in a broadcast on every other mote, once for each reading. With 0 readings, result is zeros. */
  void (*deliver)(const void *result, unsigned readings);
};

/* Defines an application whose readings have this type, which must be the same on all motes. */
#define GLS_NET_APPLICATION(name, type, read, merge, deliver) \
  _Static_assert(sizeof(type) <= GLS_NET_LARGEST_READING, "this reading does not fit a frame"); \
  static const struct gls_net_application name = { sizeof(type), read, merge, deliver }

/* Call it once on every mote, when your process starts. */
enum gls_schedule_status gls_net_start(const struct gls_net_application *application);

int gls_net_is_sink(void);

/* The next mote on the way to the sink, or NULL on a sink. */
const linkaddr_t *gls_net_parent(void);

/* The number of the slotframe that was delivered last. It counts from the start of the coordinator. */
uint32_t gls_net_slotframe(void);

#if GLS_SCHEDULE_REPORT_BYTES
/* On a sink, these tell of that slotframe. `node` is below GLS_SCHEDULE_NODES, and gls_schedule_nodes has its name. */
/* Whether this sink should have got the node's reading, and did not. */
int gls_net_is_missing(unsigned node);
/* Whether it is missing, though its parent is not. Then the node has failed, or its link has. */
int gls_net_is_suspect(unsigned node);
#endif

#endif /* GLS_NET_H_ */
