/* The search for a run that a Büchi automaton accepts. */

#include <sched.h>

/* As SELDOM, for what Python calls. */
#define EXPORTED_SELDOM __attribute__((cold))

/* Each of these uses those above it. */
#include "cycles_api.h"
#include "cycles_product.h"
#include "cycles_pairs.h"
#include "cycles_walker.h"
#include "cycles_rounds.h"
#include "cycles_paths.h"
#include "cycles_letters.h"
