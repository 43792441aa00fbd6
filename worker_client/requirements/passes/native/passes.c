/* Solves and checks a pass on the stored edges of one part. Nothing here knows a model. */

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

#include "api.h"
#include "hive_index.h"

/* Each of these uses those above it. */
#include "passes.h"
#include "packing.h"
#include "stored_edges.h"
#include "firing.h"
#include "order_check.h"
