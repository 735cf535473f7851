#pragma once
#include <stdint.h>

#define LINKADDR_SIZE 8
typedef struct { uint8_t u8[8]; } linkaddr_t;
enum { LINK_OPTION_TX = 1, LINK_OPTION_RX = 2, LINK_OPTION_SHARED = 4 };
enum link_type { LINK_TYPE_NORMAL, LINK_TYPE_ADVERTISING };
struct tsch_slotframe { uint16_t size; };
extern linkaddr_t linkaddr_node_addr;
extern const linkaddr_t tsch_broadcast_address;

#define TSCH_HOPPING_SEQUENCE_4_4 (uint8_t[]){ 1, 2, 3, 4 }
#define TSCH_HOPPING_SEQUENCE_2_2 (uint8_t[]){ 1, 2 }
#ifndef TSCH_DEFAULT_HOPPING_SEQUENCE
#define TSCH_DEFAULT_HOPPING_SEQUENCE TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
#endif

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size);
void *tsch_schedule_add_link(struct tsch_slotframe *slotframe, uint8_t options, enum link_type type,
                             const linkaddr_t *address, uint16_t timeslot, uint16_t offset, uint8_t do_remove);

#define linkaddr_cmp(one, other) (memcmp(one, other, 8) == 0)
#define linkaddr_copy(to, from) memcpy(to, from, 8)
#define TSCH_EB_PERIOD TSCH_CONF_EB_PERIOD
#define TSCH_ASN_DIVISOR_INIT(divisor, value) ((divisor).val = (value))
#define TSCH_ASN_MOD(asn, divisor) ((asn).ls4b % (divisor).val)
struct tsch_asn_divisor_t { uint16_t val; };
extern struct tsch_asn_t { uint32_t ls4b; } tsch_current_asn;
extern int tsch_is_associated, tsch_is_coordinator;
extern struct process tsch_pending_events_process;
void tsch_set_coordinator(int enable);
void tsch_set_eb_period(uint32_t period);
void tsch_set_join_priority(uint8_t priority);
int tsch_queue_update_time_source(const linkaddr_t *address);
void tsch_queue_free_packets_to(const linkaddr_t *address);
