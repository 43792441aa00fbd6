/* Builds, solves and checks the game of a graph and a formula. Nothing here knows a model. */

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

/* The kernel's statuses and its counted memory. */
#include "api.h"
#include "memory.h"
#include "thread.h"

/* Each of these uses those above it. */
#include "games.h"
#include "arena.h"
#include "map.h"
#include "builder.h"
#include "subgames.h"
#include "components.h"
#include "solver.h"
#include "checker.h"
#include "runs.h"
#include "task.h"
