/** What the service counts, by JMX and in Prometheus's form. */
@NullMarked
package io.coreraid.service.internal.metrics;

import org.jspecify.annotations.NullMarked;
