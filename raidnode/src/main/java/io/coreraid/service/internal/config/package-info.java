/** The service's settings, and files and quantities as people write them. */
@NullMarked
package io.coreraid.service.internal.config;

import org.jspecify.annotations.NullMarked;
