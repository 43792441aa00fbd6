/* The search kernel. It follows a model's code in one translation unit, so the state's width is a constant. */

#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <time.h>

/* Each of these uses those above it. */
#include "api.h"
#include "memory.h"
#include "bucket.h"
#include "chunk.h"
#include "table.h"
#include "keys.h"
#include "set.h"
#include "core.h"
#include "digest.h"
#include "cut.h"
#include "layer.h"
#include "threads.h"
#include "team.h"
#include "aut.h"
#include "survey.h"
#include "trial.h"
#include "swarm.h"
