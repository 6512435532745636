/** Long operations that run in the background, and their progress. */
@NullMarked
package io.coreraid.service.internal.jobs;

import org.jspecify.annotations.NullMarked;
