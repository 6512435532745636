/** The commands that run the service and manage its keys. */
@NullMarked
package io.coreraid.cli.internal.service;

import org.jspecify.annotations.NullMarked;
