/* Installs the schedule on the mote whose address is given in hexadecimal, and prints its cells. */
#include <stdio.h>

#include "gls-schedule.h"
#include "net/mac/tsch/tsch.h"

linkaddr_t linkaddr_node_addr;
const linkaddr_t tsch_broadcast_address = { { 255, 255, 255, 255, 255, 255, 255, 255 } };
static struct tsch_slotframe only;
static struct tsch_link any;

int tsch_schedule_remove_all_slotframes(void) { return 1; }

struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) {
  only.size = size;
  return &only;
}

struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *slotframe, uint8_t options, enum link_type type,
                             const linkaddr_t *address, uint16_t timeslot, uint16_t offset, uint8_t do_remove) {
  printf("%d %d %d ", timeslot, offset, options);
  for (int byte = 0; byte < 8; byte++) printf("%02x", address->u8[byte]);
  printf("\n");
  return timeslot < slotframe->size ? &any : NULL;
}

int main(int count, char **arguments) {
  for (int byte = 0; byte < 8; byte++) sscanf(arguments[1] + 2 * byte, "%2hhx", &linkaddr_node_addr.u8[byte]);
  return gls_schedule_install();
}
