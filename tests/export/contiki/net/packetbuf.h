#pragma once
#include "net/mac/tsch/tsch.h"

enum { PACKETBUF_ADDR_SENDER, PACKETBUF_ADDR_RECEIVER, PACKETBUF_ATTR_MAX_MAC_TRANSMISSIONS };
extern struct packet { linkaddr_t ends[2]; int attempts, length; uint8_t data[128]; } packetbuf;
#define packetbuf_copyfrom(from, size) memcpy(packetbuf.data, from, packetbuf.length = (size))
#define packetbuf_dataptr() packetbuf.data
#define packetbuf_datalen() packetbuf.length
#define packetbuf_addr(which) (&packetbuf.ends[which])
#define packetbuf_set_addr(which, address) (packetbuf.ends[which] = *(address))
#define packetbuf_set_attr(which, value) (packetbuf.attempts = (value))
#define packetbuf_holds_broadcast() 0
