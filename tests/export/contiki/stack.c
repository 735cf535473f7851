/* As much of TSCH as the module needs, with an application. motes.py loads one copy for each mote and plays the radio.
 * It does not filter repeated frames, and holds what it received until it is asked. */
#include <string.h>

#include "gls-net.h"
#include "net/netstack.h"
#include "net/packetbuf.h"

linkaddr_t linkaddr_node_addr, time_source;
const linkaddr_t tsch_broadcast_address;
struct tsch_asn_t tsch_current_asn;
struct packet packetbuf;
struct process tsch_pending_events_process;
int tsch_is_associated = 1, tsch_is_coordinator, sends_beacons = 1, passed_on, deliveries, readings;
uint64_t own_reading, result;
extern const struct network_driver NETSTACK_CONF_NETWORK;

static struct tsch_slotframe only;
static struct { int option, offset; linkaddr_t neighbour; } links[1024];
static struct packet queue[16], inbox[4];
static int queued, held;
static struct process *running;

void process_start(struct process *process, void *data) { (running = process)->thread(&process->line, PROCESS_EVENT_INIT); }
void process_poll(struct process *process) { process->is_polled = 1; }
void process_post_synch(struct process *process, int event, void *data) {
  for (int at = 0; at < held; at++) packetbuf = inbox[at], NETSTACK_CONF_NETWORK.input();
  held = 0;
}

int tsch_schedule_remove_all_slotframes(void) { return 1; }
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) { return only.size = size, &only; }
void *tsch_schedule_add_link(struct tsch_slotframe *slotframe, uint8_t options, enum link_type type,
                             const linkaddr_t *address, uint16_t timeslot, uint16_t offset, uint8_t do_remove) {
  links[timeslot].option = options, links[timeslot].offset = offset, links[timeslot].neighbour = *address;
  return slotframe;
}
void tsch_set_coordinator(int enable) { tsch_is_coordinator = enable; }
void tsch_set_eb_period(uint32_t period) { sends_beacons = period > 0; }
void tsch_set_join_priority(uint8_t priority) {}
int tsch_queue_update_time_source(const linkaddr_t *address) { return time_source = *address, 1; }

static int first_to(const linkaddr_t *address) {
  for (int at = 0; at < queued; at++) if (linkaddr_cmp(&queue[at].ends[PACKETBUF_ADDR_RECEIVER], address)) return at;
  return -1;
}
static void dequeue(int at) { memmove(queue + at, queue + at + 1, (--queued - at) * sizeof(*queue)); }
void tsch_queue_free_packets_to(const linkaddr_t *address) { while (first_to(address) >= 0) dequeue(first_to(address)); }
static void enqueue(mac_callback_t sent, void *pointer) {
  packetbuf.sent = sent, packetbuf.ends[PACKETBUF_ADDR_SENDER] = linkaddr_node_addr;
  queue[queued++] = packetbuf;
}
static int on(void) { return 1; }
static void pass_on(void) { passed_on++; }
const struct mac_driver NETSTACK_MAC = { enqueue, on };
const struct network_driver nullnet_driver = { "other", NULL, pass_on }, sicslowpan_driver = { "other", NULL, pass_on };

static void read_own(void *reading) { *(uint64_t *)reading = own_reading; }
static void merge(void *into, const void *other) { *(uint64_t *)into += *(const uint64_t *)other; }
static void deliver(const void *merged, unsigned count) { result = *(const uint64_t *)merged, readings = count, deliveries++; }
#ifndef READING
#define READING uint64_t
#endif
GLS_NET_APPLICATION(application, READING, read_own, merge, deliver);

/* What motes.py calls. A cell is given by its offset, or by -1 if the mote does not use it in that way. */
#define LINK links[tsch_current_asn.ls4b % only.size]
int boot(const linkaddr_t *address) { return linkaddr_node_addr = *address, gls_net_start(&application); }
int slotframe_size(void) { return only.size; }
int listens(void) { return LINK.option == LINK_OPTION_RX ? LINK.offset : -1; }
int transmit(struct packet *frame) {
  if (LINK.option != LINK_OPTION_TX || first_to(&LINK.neighbour) < 0) return -1;
  return *frame = queue[first_to(&LINK.neighbour)], LINK.offset;
}
int receive(const struct packet *frame) {
  if (!linkaddr_cmp(&frame->ends[PACKETBUF_ADDR_RECEIVER], &linkaddr_node_addr) || held == 4) return 0;
  return inbox[held++] = *frame, 1;
}
void transmitted(int is_acknowledged) {
  int at = first_to(&LINK.neighbour);
  if (is_acknowledged || !--queue[at].attempts) queue[at].sent(NULL, is_acknowledged ? MAC_TX_OK : MAC_TX_NOACK, 1), dequeue(at);
}
void end_slot(void) {
  if (LINK.option) TSCH_DEBUG_SLOT_END();
  if (running->is_polled) running->is_polled = 0, running->thread(&running->line, PROCESS_EVENT_POLL);
}
