/** How the service looks after its store: jobs, their pace, and when to start them. */
@NullMarked
package io.coreraid.service.internal.work;

import org.jspecify.annotations.NullMarked;
