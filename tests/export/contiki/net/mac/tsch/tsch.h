/* A stand-in for the few names of Contiki-NG that an export uses. */
#include <stdint.h>

typedef struct { uint8_t u8[8]; } linkaddr_t;
enum { LINK_OPTION_TX = 1, LINK_OPTION_RX = 2, LINK_OPTION_SHARED = 4 };
enum link_type { LINK_TYPE_NORMAL, LINK_TYPE_ADVERTISING };
struct tsch_slotframe { uint16_t size; };
extern linkaddr_t linkaddr_node_addr;
extern const linkaddr_t tsch_broadcast_address;

#define TSCH_HOPPING_SEQUENCE_4_4 (uint8_t[]){ 1, 2, 3, 4 }
#ifndef TSCH_DEFAULT_HOPPING_SEQUENCE
#define TSCH_DEFAULT_HOPPING_SEQUENCE TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
#endif

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size);
void *tsch_schedule_add_link(struct tsch_slotframe *slotframe, uint8_t options, enum link_type type,
                             const linkaddr_t *address, uint16_t timeslot, uint16_t offset, uint8_t do_remove);
