/** The plugin that runs coreraid's work inside a DataNode. */
@NullMarked
package io.coreraid.plugin;

import org.jspecify.annotations.NullMarked;
