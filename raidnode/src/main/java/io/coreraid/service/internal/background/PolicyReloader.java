package io.coreraid.service.internal.background;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.raid.internal.policy.Policy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;

/**
 * Holds the RAID policies that the service applies. If the policy file fails to load, the previous
 * policies stay in force.
 */
final class PolicyReloader {
  private final Path store;
  private final Consumer<String> log;
  private volatile Policies current = new Policies(null, Codec.DEFAULTS, List.of(), List.of());
  private String lastFailure = "";

  PolicyReloader(Path store, Consumer<String> log) {
    this.store = store;
    this.log = log;
  }

  Policies current() {
    return current;
  }

  /** Reads the files again, and says whether the policies have changed. */
  boolean reload() {
    Policies before = current;
    try {
      Policies loaded = Policies.load(store);
      if (!loaded.equals(current) || !lastFailure.isEmpty()) {
        log.accept("policies in force: " + loaded.policies().stream().map(Policy::name).toList());
        loaded.notes().forEach(note -> log.accept("warning: " + note));
      }
      current = loaded;
      lastFailure = "";
    } catch (IOException e) {
      if (!lastFailure.equals(Failures.describe(e))) {
        lastFailure = Failures.describe(e);
        log.accept("warning: the policies stay as they were: " + lastFailure);
      }
    }
    return !current.equals(before);
  }
}
