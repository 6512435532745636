/** The service's settings, its configuration file, and the parsers of their values. */
@NullMarked
package io.coreraid.service.internal.config;

import org.jspecify.annotations.NullMarked;
