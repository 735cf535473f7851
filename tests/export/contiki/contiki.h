#include "gls-schedule-conf.h"
