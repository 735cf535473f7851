/* A mote's cells come in two runs: those in which it receives, and then those in which it sends. At the end of each
 * timeslot a process looks at the next cell, and does what has to be done before it.
 *
 * Nothing here asks who was meant to send in a cell. So a mote goes on working when a repair gives it to another. */

#include "gls-net.h"
#include "gls-time.h"
#include "net/netstack.h"
#include "net/packetbuf.h"

#include <string.h>

#if !MAC_CONF_WITH_TSCH
#error "The schedule needs TSCH: set MAKE_MAC = MAKE_MAC_TSCH"
#endif
#if ROUTING_CONF_RPL_LITE || ROUTING_CONF_RPL_CLASSIC
#error "RPL would take the readings' cells and choose time sources: set MAKE_ROUTING = MAKE_ROUTING_NULLROUTING"
#endif

#if NETSTACK_CONF_WITH_IPV6
#define OTHER_DRIVER sicslowpan_driver
#define ID_HIGH 0 /* The byte of an address that holds the high half of a Cooja id. */
#elif NETSTACK_CONF_WITH_NULLNET
#define OTHER_DRIVER nullnet_driver
#define ID_HIGH 1
#else
#error "Set MAKE_NET to MAKE_NET_NULLNET or MAKE_NET_IPV6"
#endif
extern const struct network_driver OTHER_DRIVER;

/* A frame is this byte, which RFC 4944 keeps for what is not 6LoWPAN, then its slotframe and the number of its
 * readings, each in two bytes, then any report, and the reading. The report has a bit for each mote, which is set if
 * its reading is among them. All frames are equally long, or an acknowledgement would fall into one. */
#define DISPATCH 0x27
#define REPORT_AT 5
#define HEADER_SIZE (REPORT_AT + GLS_SCHEDULE_REPORT_BYTES)
_Static_assert(GLS_NET_LARGEST_READING > 0, "with link-layer security, a frame has no room for the report");
typedef union {
  uint8_t bytes[GLS_NET_LARGEST_READING];
  long long aligned;
  double also_aligned;
} reading_t;

static const struct gls_net_application *application;
static const struct gls_schedule_cell *cells;
static unsigned cell_count;
static linkaddr_t parent;
static uint8_t is_sink;

/* Set in the interrupt: the timeslot that ended last, above the low bits of the ASN at which its slotframe began. */
static volatile uint32_t ended;
/* Also set there: the number of that slotframe. */
static volatile uint32_t number;
static uint32_t delivered_number;
#if GLS_SCHEDULE_REPORT_BYTES
static uint8_t delivered_report[GLS_SCHEDULE_REPORT_BYTES];
#endif
static struct {
  uint32_t number;
  uint16_t began;
  uint16_t timeslot;
  uint16_t readings;
  uint16_t sender_count;
  uint8_t is_complete;
  reading_t result;
  linkaddr_t senders[GLS_SCHEDULE_MOST_CELLS];
  uint8_t is_served[GLS_SCHEDULE_MOST_CELLS];
#if GLS_SCHEDULE_REPORT_BYTES
  uint8_t report[GLS_SCHEDULE_REPORT_BYTES];
#endif
} slotframe;

PROCESS(gls_net_process, "gls-net");
/*---------------------------------------------------------------------------*/
static void
catch_up(void)
{
  uint32_t now, its_number;
  do {
    now = ended;
    its_number = number;
  } while(now != ended); /* A small processor reads it in halves. */
  if((uint16_t)now != slotframe.began) {
    memset(&slotframe, 0, sizeof(slotframe));
    slotframe.began = (uint16_t)now;
  }
  slotframe.number = its_number;
  slotframe.timeslot = now >> 16;
}
/*---------------------------------------------------------------------------*/
static void
add(const reading_t *reading, unsigned readings)
{
  if(readings > 0 && slotframe.readings == 0) {
    memcpy(&slotframe.result, reading, application->size);
    slotframe.readings = readings;
  } else if(readings > 0 && !GLS_SCHEDULE_IS_BROADCAST) {
    application->merge(&slotframe.result, reading);
    slotframe.readings += readings;
  }
}
/*---------------------------------------------------------------------------*/
static void
receive(const uint8_t *frame, const linkaddr_t *sender)
{
  reading_t reading;
  unsigned i;

  catch_up();
  if((frame[1] | (unsigned)frame[2] << 8) != slotframe.began || slotframe.is_complete) {
    return;
  }
  for(i = 0; i < slotframe.sender_count; i++) {
    if(linkaddr_cmp(&slotframe.senders[i], sender)) {
      return; /* Our acknowledgement was lost. */
    }
  }
  if(i < GLS_SCHEDULE_MOST_CELLS) {
    linkaddr_copy(&slotframe.senders[slotframe.sender_count++], sender);
    memcpy(&reading, frame + HEADER_SIZE, application->size);
    add(&reading, frame[3] | (unsigned)frame[4] << 8);
#if GLS_SCHEDULE_REPORT_BYTES
    for(i = 0; i < GLS_SCHEDULE_REPORT_BYTES; i++) {
      slotframe.report[i] |= frame[REPORT_AT + i];
    }
#endif
  }
  if(GLS_SCHEDULE_IS_BROADCAST) {
    linkaddr_copy(&parent, sender);
  }
}
/*---------------------------------------------------------------------------*/
static void
complete(void)
{
  reading_t own;
  unsigned i;

  GLS_TRACE("gls-trace %u", slotframe.began);
  for(i = 0; i < slotframe.sender_count; i++) {
    GLS_TRACE(" %u", slotframe.senders[i].u8[ID_HIGH] << 8 | slotframe.senders[i].u8[1 - ID_HIGH]);
  }
  GLS_TRACE("\n");
  slotframe.is_complete = 1;
  if(is_sink == GLS_SCHEDULE_IS_BROADCAST) {
    memset(&own, 0, sizeof(own));
    application->read(&own);
    add(&own, 1);
#if GLS_SCHEDULE_REPORT_BYTES
    i = gls_schedule_nodes[gls_schedule_own_node()].bit;
    slotframe.report[i / 8] |= 1 << i % 8;
#endif
  }
}
/*---------------------------------------------------------------------------*/
/* One frame for this cell and all later ones to the same neighbour. */
static void
send_from(unsigned first)
{
  uint8_t frame[HEADER_SIZE + GLS_NET_LARGEST_READING] = {
    DISPATCH, slotframe.began & 0xff, slotframe.began >> 8, slotframe.readings & 0xff, slotframe.readings >> 8
  };
  linkaddr_t receiver;
  unsigned i, attempts = 0;

  for(i = first; i < cell_count; i++) {
    if(cells[i].neighbour == cells[first].neighbour) {
      slotframe.is_served[i] = 1;
      attempts++;
    }
  }
  gls_schedule_address(cells[first].neighbour, &receiver);
  tsch_queue_free_packets_to(&receiver);
#if GLS_SCHEDULE_REPORT_BYTES
  memcpy(frame + REPORT_AT, slotframe.report, GLS_SCHEDULE_REPORT_BYTES);
#endif
  memcpy(frame + HEADER_SIZE, &slotframe.result, application->size);
  packetbuf_copyfrom(frame, HEADER_SIZE + application->size);
  packetbuf_set_addr(PACKETBUF_ADDR_RECEIVER, &receiver);
  packetbuf_set_attr(PACKETBUF_ATTR_MAX_MAC_TRANSMISSIONS, attempts);
  NETSTACK_MAC.send(NULL, NULL);
}
/*---------------------------------------------------------------------------*/
static void
prepare_next_cell(void)
{
  unsigned next = 0;
  int completes;

  /* TSCH may still hold what came in the last timeslot. */
  process_post_synch(&tsch_pending_events_process, PROCESS_EVENT_POLL, NULL);
  catch_up();
  if(slotframe.number % GLS_SCHEDULE_EVERY != 0) {
    return;
  }
  while(next < cell_count && cells[next].timeslot <= slotframe.timeslot) {
    next++;
  }
  if(next < cell_count && cells[next].option == LINK_OPTION_RX) {
    return;
  }
  completes = !slotframe.is_complete;
  if(completes) {
    complete();
  }
  if(next < cell_count && !slotframe.is_served[next]) {
    send_from(next);
  }
  if(completes && is_sink != GLS_SCHEDULE_IS_BROADCAST) {
    delivered_number = slotframe.number;
#if GLS_SCHEDULE_REPORT_BYTES
    memcpy(delivered_report, slotframe.report, GLS_SCHEDULE_REPORT_BYTES);
#endif
    application->deliver(&slotframe.result, slotframe.readings);
  }
}
/*---------------------------------------------------------------------------*/
PROCESS_THREAD(gls_net_process, ev, data)
{
  PROCESS_BEGIN();
  while(1) {
    PROCESS_YIELD_UNTIL(ev == PROCESS_EVENT_POLL);
    if(tsch_is_associated) {
      prepare_next_cell();
      gls_time_update();
    }
  }
  PROCESS_END();
}
/*---------------------------------------------------------------------------*/
void
gls_net_slot_end(void)
{
  static struct tsch_asn_divisor_t size;
  static uint8_t is_asleep;
  uint16_t timeslot;

  if(application == NULL) {
    return;
  }
  if(size.val == 0) {
    TSCH_ASN_DIVISOR_INIT(size, GLS_SCHEDULE_SLOTFRAME_SIZE);
  }
  timeslot = TSCH_ASN_MOD(tsch_current_asn, size);
  /* TSCH always wakes for timeslot 0, so the cells are woken before the first of them. */
  number = (tsch_current_asn.ls4b - timeslot) / GLS_SCHEDULE_SLOTFRAME_SIZE;
  if(is_asleep != (number % GLS_SCHEDULE_EVERY != 0)) {
    gls_schedule_set_asleep(is_asleep = !is_asleep);
  }
  ended = (uint32_t)timeslot << 16 | (uint16_t)(tsch_current_asn.ls4b - timeslot);
  gls_time_slot_end(timeslot);
  process_poll(&gls_net_process);
}
/*---------------------------------------------------------------------------*/
enum gls_schedule_status
gls_net_start(const struct gls_net_application *given)
{
  enum gls_schedule_status status;
  unsigned i;

  status = given->size > GLS_NET_LARGEST_READING ? GLS_SCHEDULE_NO_ROOM : gls_schedule_install();
  if(status != GLS_SCHEDULE_OK) {
    return status;
  }
  cell_count = gls_schedule_cells(&cells);
  is_sink = 1;
  for(i = 0; i < cell_count; i++) {
    if(cells[i].option == (GLS_SCHEDULE_IS_BROADCAST ? LINK_OPTION_RX : LINK_OPTION_TX)) {
      gls_schedule_address(cells[i].neighbour, &parent);
      is_sink = 0;
    }
  }
  status = gls_time_start(is_sink ? NULL : &parent);
  if(status != GLS_SCHEDULE_OK) {
    return status;
  }
  application = given;
  slotframe.began = 1; /* The first slotframe begins at 0. */
  process_start(&gls_net_process, NULL);
  if(gls_schedule_is_coordinator()) {
    tsch_set_coordinator(1);
  }
  NETSTACK_MAC.on();
  return GLS_SCHEDULE_OK;
}
/*---------------------------------------------------------------------------*/
int
gls_net_is_sink(void)
{
  return is_sink;
}
/*---------------------------------------------------------------------------*/
const linkaddr_t *
gls_net_parent(void)
{
  return is_sink || application == NULL ? NULL : &parent;
}
/*---------------------------------------------------------------------------*/
uint32_t
gls_net_slotframe(void)
{
  return delivered_number;
}
/*---------------------------------------------------------------------------*/
#if GLS_SCHEDULE_REPORT_BYTES
int
gls_net_is_missing(unsigned node)
{
  unsigned bit, sink = node;

  if(node >= GLS_SCHEDULE_NODES || node == gls_schedule_own_node()) {
    return 0;
  }
  while(gls_schedule_nodes[sink].parent != sink) {
    sink = gls_schedule_nodes[sink].parent;
  }
  bit = gls_schedule_nodes[node].bit;
  return sink == gls_schedule_own_node() && !(delivered_report[bit / 8] >> bit % 8 & 1);
}
/*---------------------------------------------------------------------------*/
int
gls_net_is_suspect(unsigned node)
{
  return gls_net_is_missing(node) && !gls_net_is_missing(gls_schedule_nodes[node].parent);
}
/*---------------------------------------------------------------------------*/
#endif
static void
init(void)
{
  OTHER_DRIVER.init();
}
/*---------------------------------------------------------------------------*/
static void
input(void)
{
  const uint8_t *frame = packetbuf_dataptr();

  if(application != NULL && packetbuf_datalen() == HEADER_SIZE + application->size && frame[0] == DISPATCH
     && !packetbuf_holds_broadcast()) {
    receive(frame, packetbuf_addr(PACKETBUF_ADDR_SENDER));
  } else {
    OTHER_DRIVER.input();
  }
}
/*---------------------------------------------------------------------------*/
static uint8_t
output(const linkaddr_t *receiver)
{
  return OTHER_DRIVER.output(receiver);
}
/*---------------------------------------------------------------------------*/
const struct network_driver gls_net_driver = { "gls-net", init, input, output };
/*---------------------------------------------------------------------------*/
