/* Time passes in cycles of two seconds. In each cycle a relay sends one beacon, and every mote listens for that of its
 * time source. The cell of a beacon follows from the sender's address and the cycle alone. So motes need no common
 * table, and two beacons that collide in one cycle are apart in the next.
 *
 * A beacon's join priority carries the age of its time: the cycles since that time left the coordinator. A mote whose
 * time gets too old leaves the network. When the coordinator stops or restarts, all ages grow together, so the old
 * network ends everywhere at once, and nobody can keep it alive by joining it again. */

#include "gls-time.h"

#include <string.h>

#if RTIMER_CLOCK_SIZE < 4
#error "This platform's 16-bit timer, as on Sky and Z1, overflows in the sleeps of the schedule"
#endif
#if LINKADDR_SIZE != 8
#error "The schedule knows motes by addresses of 8 bytes: set LINKADDR_CONF_SIZE to 8"
#endif

/* project-conf.h may set these three. The first has to be the same on all motes. */
#ifdef TSCH_CONF_EB_PERIOD
#define CYCLE TSCH_CONF_EB_PERIOD
#else
#define CYCLE (GLS_SCHEDULE_BEACON_SECONDS * CLOCK_SECOND)
#endif
#ifdef TSCH_CONF_DESYNC_THRESHOLD
#define LONGEST_SILENCE TSCH_CONF_DESYNC_THRESHOLD
#else
#define LONGEST_SILENCE (GLS_SCHEDULE_SILENT_CYCLES * CYCLE)
#endif
#ifdef GLS_TIME_CONF_OLDEST
#define OLDEST GLS_TIME_CONF_OLDEST
#else
#define OLDEST GLS_SCHEDULE_OLDEST_TIME
#endif
_Static_assert(CYCLE > 0 && OLDEST > 4 && OLDEST <= 250, "the cycle must be positive, and the oldest time 5 to 250");

/* Two crystals that are 40 ppm off in opposite ways use up the guard time in about 13 s, until TSCH has learnt the
 * drift. It needs beacons for that, and a mote that has not had them passes no time on. */
#define SAFE_SILENCE (12 * CLOCK_SECOND > 4 * CYCLE ? 12 * CLOCK_SECOND : 4 * CYCLE)
#define BEACONS_TO_SETTLE 2
/* After so many cycles without its time source, a mote takes any neighbour of the schedule that has newer time. */
#define CYCLES_TO_LOOK_AROUND 3
/* A mote that has not heard its parent so long after joining may be in another network, and looks again. */
#define CYCLES_TO_FIND_PARENT MIN(255, 2 * OLDEST)
/* Our slotframe has one cell, which moves. TSCH wakes at least once in it, which keeps the sleeps short enough for the
 * ports that correct a base drift. It is a power of two, so that it divides the range of the ASN's low half. */
#define WAKE_UP_SLOTS 128
#define DRAWS 8
#define NO_SLOT 0xffff

enum { FROM_SOURCE, FROM_CANDIDATE, OWN, BEACONS };

static struct tsch_link *moving_cell;
static const linkaddr_t *data_parent;
static linkaddr_t time_parent;
static uint8_t is_relay;
static uint16_t cycle_slots;

/* The process writes these, and the interrupt reads them. */
static linkaddr_t source;
static const linkaddr_t *volatile candidate;
static volatile uint8_t may_send;
static volatile uint8_t is_leaving;

/* The interrupt writes these. */
static volatile uint32_t last_asn;
static volatile uint8_t cycles_begun;
static uint32_t cycle_start;
static struct {
  uint16_t slot;
  uint8_t channel_offset;
} beacons[BEACONS];

static struct {
  uint32_t asn;
  uint8_t cycles;
  uint8_t is_joined;
  uint8_t age;
  uint8_t join_priority;
  uint8_t silent_cycles;
  uint8_t beacons_heard;
  uint8_t has_heard_parent;
  uint8_t cycles_without_parent;
} seen;
/*---------------------------------------------------------------------------*/
static uint32_t
mix(uint32_t value)
{
  value = (value ^ value >> 16) * 0x45d9f3bUL;
  value = (value ^ value >> 16) * 0x45d9f3bUL;
  return value ^ value >> 16;
}
/*---------------------------------------------------------------------------*/
/* The cell of this cycle in which `sender` sends its beacon, outside the timeslots of the readings. The cycle starts in
 * the timeslot `first`. Motes that reserve a few more timeslots after a repair still draw the same cell nearly always. */
static void
draw(unsigned which, const linkaddr_t *sender, uint32_t first)
{
  uint32_t bits = cycle_start, slot = 0, timeslot = 0;
  unsigned i;

  beacons[which].slot = NO_SLOT;
  if(sender == NULL) {
    return;
  }
  for(i = 0; i < LINKADDR_SIZE; i++) {
    bits = mix(bits + sender->u8[i]);
  }
  beacons[which].channel_offset = (bits >> 8) % tsch_hopping_sequence_length.val;
  for(i = 0; i < DRAWS; i++) {
    bits = mix(bits + 1);
    slot = bits % cycle_slots;
    timeslot = (first + slot) % GLS_SCHEDULE_SLOTFRAME_SIZE;
    if(timeslot == 0 || timeslot > GLS_SCHEDULE_RESERVED_SLOTS) {
      beacons[which].slot = slot;
      return;
    }
  }
  /* Few timeslots are free, but timeslot 0 always is. */
  slot = slot >= timeslot ? slot - timeslot : slot + GLS_SCHEDULE_SLOTFRAME_SIZE - timeslot;
  beacons[which].slot = slot < cycle_slots ? slot : NO_SLOT;
}
/*---------------------------------------------------------------------------*/
/* TSCH chooses its next cell as soon as this returns, so the cell has to be moved here and not in a process. */
void
gls_time_slot_end(uint16_t timeslot)
{
  const uint32_t size = GLS_SCHEDULE_SLOTFRAME_SIZE, next = tsch_current_asn.ls4b + 1;
  const uint16_t now = next % cycle_slots;
  uint32_t wake;
  unsigned i;

  last_asn = tsch_current_asn.ls4b;
  if(next - now != cycle_start) {
    const uint32_t first = (timeslot + 1 + size - now % size) % size;

    cycle_start = next - now;
    cycles_begun++;
    draw(FROM_SOURCE, tsch_is_coordinator ? NULL : &source, first);
    draw(FROM_CANDIDATE, candidate, first);
    draw(OWN, may_send ? &linkaddr_node_addr : NULL, first);
  }
  /* Without a beacon to wake for, it wakes with the radio off, at the latest in the last slot of the cycle. */
  wake = MIN((uint32_t)cycle_slots - 1, (uint32_t)now + WAKE_UP_SLOTS - 1);
  moving_cell->link_options = 0;
  for(i = BEACONS; i-- > 0;) {
    if(beacons[i].slot >= now && beacons[i].slot <= wake) {
      wake = beacons[i].slot;
      moving_cell->link_options = i == OWN ? LINK_OPTION_TX : LINK_OPTION_RX;
      moving_cell->channel_offset = beacons[i].channel_offset;
    }
  }
  /* TSCH sets its timer once more after it has left, and cannot join properly until that has fired. */
  if(is_leaving) {
    wake = now;
    moving_cell->link_options = is_leaving = seen.is_joined = 0;
    tsch_disassociate();
  }
  moving_cell->timeslot = (cycle_start + wake) % WAKE_UP_SLOTS;
}
/*---------------------------------------------------------------------------*/
/* The coordinator alone has the join priority 0, so the others add 1 to their age. */
static uint8_t
age_of(uint8_t join_priority)
{
  return join_priority - (join_priority > 0);
}
/*---------------------------------------------------------------------------*/
static void
hear(const linkaddr_t *sender, uint8_t age)
{
  seen.has_heard_parent |= linkaddr_cmp(sender, &time_parent) || (data_parent && linkaddr_cmp(sender, data_parent));
  /* Time that came from this mote cannot be newer than its own, so following newer time never closes a loop. */
  if(!linkaddr_cmp(sender, &source) && age < seen.age && candidate != NULL && linkaddr_cmp(sender, candidate)
     && (linkaddr_cmp(sender, &time_parent) || seen.silent_cycles >= CYCLES_TO_LOOK_AROUND)
     && tsch_queue_update_time_source(sender)) {
    linkaddr_copy(&source, sender);
  }
  if(linkaddr_cmp(sender, &source)) {
    seen.age = MIN(seen.age, age);
    seen.silent_cycles = 0;
    seen.beacons_heard += seen.beacons_heard < BEACONS_TO_SETTLE;
  }
}
/*---------------------------------------------------------------------------*/
/* TSCH does not pass beacons on, but they stay in its input buffers. The next free one may hold a refused frame. */
static void
read_beacons(uint32_t asn)
{
  const int next_free = ringbufindex_peek_put(&input_ringbuf);
  struct ieee802154_ies ies;
  frame802154_t frame;
  int i;

  for(i = 0; i < TSCH_MAX_INCOMING_PACKETS; i++) {
    const struct input_packet *input = &input_array[i];

    if(i != next_free && input->rx_asn.ls4b - seen.asn - 1 < asn - seen.asn && input->len > 0
       && (input->payload[0] & 7) == FRAME802154_BEACONFRAME
       && tsch_packet_parse_eb(input->payload, input->len, &frame, &ies, NULL, 1)
       && ies.ie_asn.ls4b == input->rx_asn.ls4b) {
      hear((const linkaddr_t *)frame.src_addr, age_of(ies.ie_join_priority));
    }
  }
}
/*---------------------------------------------------------------------------*/
/* One beacon always waits for its cell. TSCH fills in the ASN and the join priority when it sends it. */
static void
queue_beacon(void)
{
  uint8_t header_length, sync_offset;
  struct tsch_packet *packet;

  if(may_send && tsch_queue_nbr_packet_count(n_eb) == 0 && tsch_packet_create_eb(&header_length, &sync_offset) > 0
     && (packet = tsch_queue_add_packet(&tsch_eb_address, 1, NULL, NULL)) != NULL) {
    packet->header_len = header_length;
    packet->tsch_sync_ie_offset = sync_offset;
  }
}
/*---------------------------------------------------------------------------*/
static void
join(uint32_t asn)
{
  const linkaddr_t *joined_by = tsch_queue_get_nbr_address(tsch_queue_get_time_source());

  memset(&seen, 0, sizeof(seen));
  seen.is_joined = 1;
  seen.asn = asn;
  seen.cycles = cycles_begun;
  if(joined_by != NULL) {
    linkaddr_copy(&source, joined_by);
    /* TSCH has added 1 to the beacon's priority, and a cycle may have begun since. */
    seen.age = age_of(tsch_join_priority - 1) + 1;
  }
  GLS_TRACE("gls-ray: joined at ASN %lu\n", (unsigned long)asn);
}
/*---------------------------------------------------------------------------*/
static void
follow(uint8_t new_cycles, uint32_t asn)
{
  const clock_time_t silence = clock_time() - tsch_last_sync_time;
  const linkaddr_t *other = seen.cycles % 2 && data_parent != NULL ? data_parent : &time_parent;
  int is_settled;

  /* A beacon in the last slot of a cycle is read when the next has begun, so it has to age with the rest. */
  read_beacons(asn);
  seen.age = MIN(253, seen.age + new_cycles);
  seen.silent_cycles = MIN(255, seen.silent_cycles + new_cycles);
  is_settled = seen.beacons_heard == BEACONS_TO_SETTLE;
  seen.cycles_without_parent = seen.has_heard_parent ? 0 : MIN(255, seen.cycles_without_parent + new_cycles);
  if(seen.silent_cycles < CYCLES_TO_LOOK_AROUND && seen.cycles_without_parent < OLDEST / 2) {
    other = &time_parent;
  }
  candidate = linkaddr_cmp(other, &source) ? NULL : other;
  may_send = !is_leaving && is_relay && is_settled && silence < SAFE_SILENCE && seen.age < OLDEST - 2;
  seen.join_priority = seen.age + 1;
  tsch_set_join_priority(seen.join_priority);
  if(!is_leaving && (seen.age > OLDEST || silence > (is_settled ? LONGEST_SILENCE : SAFE_SILENCE))) {
    GLS_TRACE("gls-ray: left, with time %u cycles old\n", seen.age);
    is_leaving = 1;
  } else if(!is_leaving && seen.cycles_without_parent >= CYCLES_TO_FIND_PARENT) {
    GLS_TRACE("gls-ray: left, without having heard its parent\n");
    is_leaving = 1;
  }
}
/*---------------------------------------------------------------------------*/
void
gls_time_update(void)
{
  const uint32_t asn = last_asn;
  uint8_t new_cycles;

  /* TSCH may have left and joined again by itself. */
  if(!seen.is_joined || tsch_join_priority != seen.join_priority || asn - seen.asn > 4 * WAKE_UP_SLOTS) {
    join(asn);
  }
  new_cycles = cycles_begun - seen.cycles;
  seen.cycles += new_cycles;
  if(tsch_is_coordinator) {
    may_send = 1;
  } else {
    follow(new_cycles, asn);
  }
  seen.asn = asn;
#ifndef TSCH_CONF_KEEPALIVE_TIMEOUT
  if(new_cycles) {
    tsch_set_ka_timeout(0); /* A keep-alive would take a reading's cell. TSCH turns them on again now and then. */
  }
#endif
  queue_beacon();
}
/*---------------------------------------------------------------------------*/
enum gls_schedule_status
gls_time_start(const linkaddr_t *parent)
{
  const uint64_t slots = (uint64_t)CYCLE * 1000000 / CLOCK_SECOND / tsch_timing_us[tsch_ts_timeslot_length];

  if(slots < 2 || slots >= NO_SLOT) {
    return GLS_SCHEDULE_WRONG_CONFIGURATION;
  }
  cycle_slots = slots;
  cycle_start = 1; /* No cycle starts there. */
  data_parent = parent;
  is_relay = gls_schedule_time_parent(&time_parent);
  /* The lower handle lets a beacon go before the shared cell of timeslot 0. */
  moving_cell = tsch_schedule_add_link(tsch_schedule_add_slotframe(0, WAKE_UP_SLOTS), LINK_OPTION_RX,
                                       LINK_TYPE_ADVERTISING_ONLY, &tsch_broadcast_address, 0, 0, 1);
  return moving_cell == NULL ? GLS_SCHEDULE_NO_ROOM : GLS_SCHEDULE_OK;
}
/*---------------------------------------------------------------------------*/
