package io.coreraid.store.internal.nodes;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.ServiceLoader;

/** Chooses the provider that a store's directory names. */
public final class NodeProviders {
  /**
   * Loads the factories on first use. Searching the class path is slow, and a store on directories
   * needs no factory.
   */
  private static final class Factories {
    static final List<NodeProvider.Factory> ALL =
        ServiceLoader.load(NodeProvider.Factory.class, NodeProviders.class.getClassLoader())
            .stream()
            .map(ServiceLoader.Provider::get)
            .toList();
  }

  private NodeProviders() {}

  public static NodeProvider open(StoreDirectory directory, Environment environment)
      throws IOException {
    Optional<String> kind = directory.providerKind();
    if (kind.isEmpty()) {
      return new DirectoryProvider(directory, environment);
    }
    return Factories.ALL.stream()
        .filter(factory -> factory.kind().equals(kind.get()))
        .findFirst()
        .orElseThrow(
            () ->
                new StoreException.Refused(
                    "the nodes of "
                        + directory.path()
                        + " are in "
                        + kind.get()
                        + "; add io.coreraid:"
                        + kind.get()
                        + "-nodes to the class path"))
        .open(directory, environment);
  }
}
