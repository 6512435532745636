package io.coreraid.service.internal.auth;

import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The names under which the service is reached, and so which host names stand for buckets. */
public final class Hosts {
  private static final Pattern ADDRESS = Pattern.compile("\\d+(\\.\\d+){3}|\\[.*]");

  /** The longest first. */
  private final List<String> domains;

  /** A wildcard name such as {@code *.example.com} stands for its domain. */
  public Hosts(Collection<String> names) {
    domains =
        Stream.concat(Stream.of("localhost"), names.stream())
            .map(name -> name.toLowerCase(Locale.ROOT).replaceFirst("^\\*\\.", ""))
            .sorted(Comparator.comparingInt(String::length).reversed())
            .toList();
  }

  /** The bucket that a request's host names, if it is a subdomain of one of the service's names. */
  public Optional<String> bucketOf(Exchange exchange) {
    String host = hostOf(exchange);
    return domains.stream()
        .filter(domain -> host.equals(domain) || host.endsWith("." + domain))
        .findFirst()
        .filter(domain -> !host.equals(domain))
        .map(domain -> host.substring(0, host.length() - domain.length() - 1));
  }

  /**
   * Refuses a host that may or may not begin with a bucket, since a guess could reach another
   * object.
   */
  public void requireUnderstood(Exchange exchange) throws HttpError {
    String host = hostOf(exchange);
    Optional<String> bucket = bucketOf(exchange);
    if (bucket.isPresent() && !bucket.get().matches("[a-z0-9.-]+")) {
      throw new HttpError(400, "InvalidBucketName", "the host does not begin with a bucket's name");
    }
    if (bucket.isEmpty()
        && host.contains(".")
        && !domains.contains(host)
        && !ADDRESS.matcher(host).matches()) {
      throw new HttpError(
          400,
          "InvalidRequest",
          "the service does not know whether the host "
              + host
              + " names a bucket; give it its own name, with --domain or the setting 'domains'");
    }
  }

  private static String hostOf(Exchange exchange) {
    String host = exchange.headers().getOrDefault("host", "").toLowerCase(Locale.ROOT);
    int port = host.lastIndexOf(':');
    host = port > host.lastIndexOf(']') ? host.substring(0, port) : host;
    return host.endsWith(".") ? host.substring(0, host.length() - 1) : host;
  }
}
