/* Every mote makes up a reading from its address. The sink prints how many arrived and their sum, and with
 * --report-missing the motes that are to blame for the others. */

#include "contiki.h"
#include "gls-net.h"

#include <stdio.h>

struct reading {
  uint32_t sum;
};

PROCESS(example_process, "gls-ray example");
AUTOSTART_PROCESSES(&example_process);

static struct reading latest;
static unsigned arrived;
/*---------------------------------------------------------------------------*/
static void
read_sensor(void *reading)
{
  ((struct reading *)reading)->sum = linkaddr_node_addr.u8[0] + linkaddr_node_addr.u8[LINKADDR_SIZE - 1];
}
/*---------------------------------------------------------------------------*/
static void
merge(void *into, const void *other)
{
  ((struct reading *)into)->sum += ((const struct reading *)other)->sum;
}
/*---------------------------------------------------------------------------*/
static void
deliver(const void *result, unsigned readings)
{
  latest = *(const struct reading *)result;
  arrived = readings;
  process_poll(&example_process); /* Printing is slow. */
}
/*---------------------------------------------------------------------------*/
static void
print_suspects(void)
{
#if GLS_SCHEDULE_REPORT_BYTES
  unsigned node;

  for(node = 0; node < GLS_SCHEDULE_NODES; node++) {
    if(gls_net_is_suspect(node)) {
      printf("gls-ray: slotframe %lu, suspect %s\n", (unsigned long)gls_net_slotframe(), gls_schedule_nodes[node].name);
    }
  }
#endif
}
/*---------------------------------------------------------------------------*/
GLS_NET_APPLICATION(example, struct reading, read_sensor, merge, deliver);
/*---------------------------------------------------------------------------*/
PROCESS_THREAD(example_process, ev, data)
{
  enum gls_schedule_status status;

  PROCESS_BEGIN();
  status = gls_net_start(&example);
  if(status != GLS_SCHEDULE_OK) {
    printf("gls-ray: cannot start, see status %d in gls-schedule.h\n", status);
    PROCESS_EXIT();
  }
  printf("gls-ray: started as a %s\n", gls_net_is_sink() ? "sink" : "sensor");
  while(1) {
    PROCESS_YIELD_UNTIL(ev == PROCESS_EVENT_POLL);
    printf("gls-ray: %u readings arrived, sum %lu\n", arrived, (unsigned long)latest.sum);
    print_suspects();
  }
  PROCESS_END();
}
/*---------------------------------------------------------------------------*/
