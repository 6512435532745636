package io.coreraid.client.internal.remote;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.Certificates;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** Finds a client's access key and trusted CA from environment variables. */
final class Credentials {
  private Credentials() {}

  /**
   * Returns a context that trusts the CA file named by the variables, or null to use the JDK's
   * default CAs.
   */
  static @Nullable SSLContext trustFrom(Map<String, String> variables) throws IOException {
    Optional<String> ca = first(variables, "CORERAID_CA_FILE", "AWS_CA_BUNDLE");
    return ca.isPresent() ? Certificates.trusting(Certificates.read(Path.of(ca.get()))) : null;
  }

  static AccessKey keyFrom(Map<String, String> variables) throws IOException {
    Optional<String> file = first(variables, "CORERAID_KEY_FILE");
    if (file.isPresent()) {
      return AccessKey.read(Path.of(file.get()));
    }
    for (List<String> names :
        List.of(
            List.of("CORERAID_ACCESS_KEY", "CORERAID_SECRET_KEY"),
            List.of("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"))) {
      Optional<String> id = first(variables, names.get(0)).filter(text -> text.matches("\\w+"));
      Optional<String> secret = first(variables, names.get(1));
      if (id.isPresent() && secret.isPresent()) {
        return new AccessKey(id.get(), secret.get(), false);
      }
    }
    throw new StoreException.Invalid(
        "a store's URL needs a key; set CORERAID_KEY_FILE, or CORERAID_ACCESS_KEY and"
            + " CORERAID_SECRET_KEY");
  }

  private static Optional<String> first(Map<String, String> variables, String... names) {
    return Stream.of(names)
        .map(name -> variables.getOrDefault(name, "").strip())
        .filter(value -> !value.isEmpty())
        .findFirst();
  }
}
