package io.coreraid.cli.internal.versions;

import io.coreraid.store.internal.versions.VersionChoice;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that choose a former version. */
public final class VersionOptions {
  @Option(names = "--version", paramLabel = "ID", description = "The version with this id.")
  @Nullable String id;

  @Option(
      names = "--as-of",
      paramLabel = "TIME",
      description = "The version that was current then, such as 2026-12-31T23:59Z.")
  @Nullable Instant asOf;

  public VersionChoice choice() {
    return new VersionChoice(id, asOf);
  }
}
