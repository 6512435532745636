/** The catalog's commits and checkpoints, which every node keeps a copy of. */
@NullMarked
package io.coreraid.store.internal.journal;

import org.jspecify.annotations.NullMarked;
