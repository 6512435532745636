package io.coreraid.store.internal.health;

import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The store's health at one moment, from its catalog and the presence of its files. */
public record Survey(
    Instant time,
    Status.Result status,
    @Doc("Groups that lack a block") long endangeredGroups,
    @Doc("Up to 24 of those groups, the least tolerant first") List<Long> worstGroups,
    long unscrubbedGroups,
    @Doc("The earliest of the groups' last scrubs") @Nullable Instant oldestScrub,
    @Doc("A lost block can be rebuilt on its own node") boolean repairable,
    @Doc("Nodes that cannot take their lost blocks, which could go to others")
        Set<Integer> replaceableNodes) {}
