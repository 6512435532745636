package io.coreraid.service.internal.server;

import io.coreraid.error.StoreException;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.service.internal.access.TlsIdentity;
import io.coreraid.service.internal.auth.Hosts;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.bouncycastle.util.IPAddress;
import org.jspecify.annotations.Nullable;

/**
 * The service's listening address and TLS settings, validated before anything is created.
 *
 * @param configuredIdentity the key and certificate read from the configured files, or null if none
 *     are configured
 */
public record Endpoint(
    InetSocketAddress address,
    boolean tls,
    @Nullable TlsIdentity configuredIdentity,
    List<String> names) {
  public static Endpoint of(Config config) throws IOException {
    InetSocketAddress given = config.get(Setting.LISTEN);
    InetSocketAddress address = new InetSocketAddress(given.getHostString(), given.getPort());
    if (address.isUnresolved()) {
      throw new StoreException.Invalid(
          "cannot listen on " + given.getHostString() + ": no such host");
    }
    String certificate = config.get(Setting.TLS_CERTIFICATE);
    String key = config.get(Setting.TLS_KEY);
    if (certificate.isEmpty() != key.isEmpty()) {
      throw new StoreException.Invalid("give both tls-certificate and tls-key, or neither");
    }
    boolean tls = config.get(Setting.TLS) || !key.isEmpty();
    if (!tls
        && !address.getAddress().isLoopbackAddress()
        && !config.get(Setting.ALLOW_PLAIN_HTTP)) {
      throw new StoreException.Invalid(
          "listening on "
              + given.getHostString()
              + " would send data unencrypted beyond this machine; add --tls, or"
              + " --allow-plain-http");
    }
    return new Endpoint(
        address,
        tls,
        key.isEmpty() ? null : TlsIdentity.read(Path.of(certificate), Path.of(key)),
        Stream.concat(config.get(Setting.TLS_NAMES).stream(), config.get(Setting.DOMAINS).stream())
            .toList());
  }

  /**
   * Returns the configured TLS identity, or else a new identity issued by {@code ca}. Returns null
   * if TLS is off.
   */
  @Nullable TlsIdentity identity(StoreCa ca) throws IOException {
    if (!tls || configuredIdentity != null) {
      return configuredIdentity;
    }
    Set<String> all = ownNames();
    // A bucket may be named in the host.
    ownNames().stream()
        .filter(name -> !name.startsWith("*") && !IPAddress.isValid(name))
        .forEach(name -> all.add("*." + name));
    return ca.issue(all);
  }

  /** The names that the service answers to, under which a further label is a bucket's. */
  Hosts hosts() throws IOException {
    Set<String> all = ownNames();
    if (configuredIdentity != null) {
      // A wildcard may only be there to cover the service's own name, whose first label is no
      // bucket.
      configuredIdentity.hostNames().stream()
          .filter(name -> !name.startsWith("*"))
          .forEach(all::add);
    }
    return new Hosts(all);
  }

  private Set<String> ownNames() throws IOException {
    Set<String> all = new LinkedHashSet<>(List.of("localhost", "127.0.0.1", "::1"));
    all.addAll(names);
    if (address.getAddress().isAnyLocalAddress()) {
      NetworkInterface.networkInterfaces()
          .flatMap(NetworkInterface::inetAddresses)
          .forEach(local -> all.add(local.getHostAddress().replaceFirst("%.*", "")));
      // Asking the JDK for the machine's name would wait on DNS.
      Path hostName = Path.of("/proc/sys/kernel/hostname");
      if (Files.isReadable(hostName)) {
        all.add(Files.readString(hostName).strip());
      }
    } else {
      all.add(address.getHostString());
    }
    return all;
  }

  /** Returns the URL at which this machine reaches the service. */
  String url(int port) {
    String host = address.getAddress().isAnyLocalAddress() ? "127.0.0.1" : address.getHostString();
    return (tls ? "https://" : "http://")
        + (host.contains(":") ? "[" + host + "]" : host)
        + ":"
        + port;
  }
}
