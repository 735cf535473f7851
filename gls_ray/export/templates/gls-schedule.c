/* Written by gls-ray. One firmware serves all motes: each finds its cells by its own address. */

#include "contiki.h"
#include "net/mac/tsch/tsch.h"
#include "gls-schedule.h"

#include <stdint.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static const uint8_t addresses[][8] = {
$addresses
};

static const struct cell {
  uint16_t node;
  uint16_t timeslot;
  uint8_t channel_offset;
  uint8_t option;
  uint16_t neighbour;
} cells[] = {
$cells
};

static int
is_configured(void)
{
#if defined(TSCH_SCHEDULE_WITH_6TISCH_MINIMAL) && TSCH_SCHEDULE_WITH_6TISCH_MINIMAL
  return 0;
#endif
#ifdef TSCH_DEFAULT_HOPPING_SEQUENCE
  const uint8_t *sequence = TSCH_DEFAULT_HOPPING_SEQUENCE;
  const unsigned length = sizeof(TSCH_DEFAULT_HOPPING_SEQUENCE);
  unsigned first, offset;

  for(first = 0; first < length; first++) {
    for(offset = 1; offset < GLS_SCHEDULE_CHANNEL_OFFSETS; offset++) {
      if(sequence[first] == sequence[(first + offset) % length]) {
        return 0;
      }
    }
  }
#endif
  return sizeof(linkaddr_t) == sizeof(addresses[0]);
}

enum gls_schedule_status
gls_schedule_install(void)
{
  struct tsch_slotframe *slotframe;
  const struct cell *cell;
  linkaddr_t neighbour;
  unsigned node = 0;

  if(!is_configured()) {
    return GLS_SCHEDULE_WRONG_CONFIGURATION;
  }
  while(memcmp(addresses[node], &linkaddr_node_addr, sizeof(linkaddr_t)) != 0) {
    if(++node == COUNT(addresses)) {
      return GLS_SCHEDULE_UNKNOWN_NODE;
    }
  }

  tsch_schedule_remove_all_slotframes();
  slotframe = tsch_schedule_add_slotframe(0, GLS_SCHEDULE_SLOTFRAME_SIZE);
  if(tsch_schedule_add_link(slotframe, LINK_OPTION_TX | LINK_OPTION_RX | LINK_OPTION_SHARED,
                            LINK_TYPE_ADVERTISING, &tsch_broadcast_address, 0, 0, 1) == NULL) {
    return GLS_SCHEDULE_NO_ROOM;
  }
  /* These cells are not shared, so nothing in them backs off. Both ends have theirs from the start,
   * so the first keep-alive finds its receiver listening. */
  for(cell = cells; cell < cells + COUNT(cells); cell++) {
    if(cell->node == node) {
      memcpy(&neighbour, addresses[cell->neighbour], sizeof(linkaddr_t));
      if(tsch_schedule_add_link(slotframe, cell->option, LINK_TYPE_NORMAL, &neighbour,
                                cell->timeslot, cell->channel_offset, 1) == NULL) {
        return GLS_SCHEDULE_NO_ROOM;
      }
    }
  }
  return GLS_SCHEDULE_OK;
}
