/* The search kernel. It follows a model's code in one translation unit, so that each can inline the other. */

#include <sys/mman.h>
#include <time.h>

/* Each of these uses those above it. */
#include "api.h"
#include "memory.h"
#include "bucket.h"
#include "chunk.h"
#include "table.h"
#include "keys.h"
#include "graph.h"
#include "set.h"
#include "listing.h"
#include "core.h"
#include "digest.h"
#include "cut.h"
#include "exits.h"
#include "thread.h"
#include "threads.h"
#include "team.h"
#include "team_tables.h"
#include "team_graph.h"
#include "filling.h"
#include "layer.h"
#include "aut.h"

/* Most runs need only the plain search, and start sooner for not compiling the rest. */
#if IS_COMPLETE
#include "fingerprint.h"
#include "cut_calls.h"
#include "drain.h"
#include "edges.h"
#include "sorting.h"
#include "survey.h"
#include "trial.h"
#endif
#include "swarm.h"
