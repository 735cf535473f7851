#pragma once
#include <stdint.h>

#define LINKADDR_SIZE 8
typedef struct { uint8_t u8[8]; } linkaddr_t;
enum { LINK_OPTION_TX = 1, LINK_OPTION_RX = 2, LINK_OPTION_SHARED = 4 };
enum link_type { LINK_TYPE_NORMAL, LINK_TYPE_ADVERTISING, LINK_TYPE_ADVERTISING_ONLY };
struct tsch_slotframe { uint16_t size, handle; };
struct tsch_link { struct tsch_slotframe *in; linkaddr_t addr; uint16_t timeslot, channel_offset; uint8_t link_options, type; };
extern linkaddr_t linkaddr_node_addr;
extern const linkaddr_t tsch_broadcast_address, tsch_eb_address;

#define TSCH_HOPPING_SEQUENCE_4_4 (uint8_t[]){ 1, 2, 3, 4 }
#define TSCH_HOPPING_SEQUENCE_2_2 (uint8_t[]){ 1, 2 }
#ifndef TSCH_DEFAULT_HOPPING_SEQUENCE
#define TSCH_DEFAULT_HOPPING_SEQUENCE TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
#endif

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size);
struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *slotframe, uint8_t options, enum link_type type,
                             const linkaddr_t *address, uint16_t timeslot, uint16_t offset, uint8_t do_remove);

#define linkaddr_cmp(one, other) (memcmp(one, other, 8) == 0)
#define linkaddr_copy(to, from) memcpy(to, from, 8)
#define TSCH_ASN_DIVISOR_INIT(divisor, value) ((divisor).val = (value))
#define TSCH_ASN_MOD(asn, divisor) ((asn).ls4b % (divisor).val)
struct tsch_asn_divisor_t { uint16_t val; };
extern struct tsch_asn_t { uint32_t ls4b; } tsch_current_asn;
extern int tsch_is_associated, tsch_is_coordinator;
extern struct process tsch_pending_events_process;
void tsch_set_coordinator(int enable);
void tsch_set_ka_timeout(uint32_t timeout);
void tsch_disassociate(void);
void tsch_set_join_priority(uint8_t priority);
int tsch_queue_update_time_source(const linkaddr_t *address);
void tsch_queue_free_packets_to(const linkaddr_t *address);

/* Beacons. A neighbour is simply its address. */
#define TSCH_MAX_INCOMING_PACKETS 4
enum { FRAME802154_BEACONFRAME, tsch_ts_timeslot_length = 0 };
typedef struct { uint8_t src_addr[8]; } frame802154_t;
struct ieee802154_ies { struct tsch_asn_t ie_asn; uint8_t ie_join_priority; };
struct tsch_packet { uint8_t header_len, tsch_sync_ie_offset; };
extern struct input_packet { uint8_t payload[32]; struct tsch_asn_t rx_asn; int len; } input_array[];
extern struct tsch_asn_divisor_t tsch_hopping_sequence_length;
extern int input_ringbuf, has_beacon;
extern uint16_t tsch_timing_us[];
extern uint8_t tsch_join_priority;
extern unsigned long tsch_last_sync_time;
#define ringbufindex_peek_put(buffer) (*(buffer))
#define tsch_queue_nbr_packet_count(neighbour) has_beacon
#define tsch_queue_get_nbr_address(neighbour) (neighbour)
#define tsch_packet_create_eb(header_length, sync_offset) (*(header_length) = *(sync_offset) = 1)
const linkaddr_t *tsch_queue_get_time_source(void);
struct tsch_packet *tsch_queue_add_packet(const linkaddr_t *to, int attempts, void *sent, void *pointer);
int tsch_packet_parse_eb(const uint8_t *bytes, int length, frame802154_t *frame, struct ieee802154_ies *ies, void *header, int bare);
