#pragma once
#include "net/mac/tsch/tsch.h"

typedef void (*mac_callback_t)(void *pointer, int status, int transmissions);
extern const struct mac_driver { void (*send)(mac_callback_t sent, void *pointer); int (*on)(void); } NETSTACK_MAC;
struct network_driver { char *name; void (*init)(void); void (*input)(void); uint8_t (*output)(const linkaddr_t *to); };
