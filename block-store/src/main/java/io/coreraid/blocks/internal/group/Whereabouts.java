package io.coreraid.blocks.internal.group;

import io.coreraid.codec.model.Cell;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Where a group's blocks really are. On HDFS, the Balancer or a decommission may have moved some.
 *
 * @param lost out of reach, owed, cut short or known as damaged
 * @param strays readable, but not wholly on their own node; each with what else holds all of it, if
 *     anything does
 */
public record Whereabouts(Set<Cell> lost, Map<Cell, Optional<String>> strays) {}
