/** The JSON API under /_coreraid/v1/, and the dashboard. */
@NullMarked
package io.coreraid.service.internal.admin;

import org.jspecify.annotations.NullMarked;
