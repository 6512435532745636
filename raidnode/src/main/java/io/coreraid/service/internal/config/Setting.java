package io.coreraid.service.internal.config;

import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** A key of the configuration file. config/coreraid.conf explains each. */
public record Setting<T>(String key, String fallback, Function<String, T> parser) {
  private static final List<Setting<?>> KNOWN = new ArrayList<>();

  public static final Setting<InetSocketAddress> LISTEN =
      define("listen", "127.0.0.1:9630", Units::address);
  public static final Setting<Boolean> ALLOW_PLAIN_HTTP =
      define("allow-plain-http", "false", Units::flag);
  public static final Setting<Boolean> TLS = define("tls", "false", Units::flag);
  public static final Setting<String> TLS_CERTIFICATE = define("tls-certificate", "", text -> text);
  public static final Setting<String> TLS_KEY = define("tls-key", "", text -> text);
  public static final Setting<List<String>> TLS_NAMES = define("tls-names", "", Units::hosts);
  public static final Setting<List<String>> DOMAINS = define("domains", "", Units::hosts);
  public static final Setting<String> ACCESS_LOG = define("access-log", "", text -> text);
  public static final Setting<Integer> MAX_REQUESTS = define("max-requests", "128", Units::count);
  public static final Setting<Integer> MAX_CONNECTIONS =
      define("max-connections", "1024", Units::count);
  public static final Setting<Duration> IDLE_TIMEOUT =
      define("idle-timeout", "60s", Units::duration);
  public static final Setting<Duration> DRAIN_TIMEOUT =
      define("drain-timeout", "30s", Units::duration);
  public static final Setting<Long> BACKGROUND_RATE =
      define("background-rate", "200MiB/s", Units::rate);
  public static final Setting<Long> BACKGROUND_FLOOR =
      define("background-floor", "20MiB/s", Units::rate);
  public static final Setting<Duration> CHECK_INTERVAL =
      define("check-interval", "5s", Units::duration);
  public static final Setting<Duration> REPAIR_DELAY =
      define("repair-delay", "30s", Units::duration);
  public static final Setting<Duration> SCRUB_INTERVAL =
      define("scrub-interval", "30d", Units::duration);
  public static final Setting<Duration> TIDY_INTERVAL =
      define("tidy-interval", "1m", Units::duration);
  public static final Setting<Duration> RAID_INTERVAL =
      define("raid-interval", "10s", Units::duration);
  public static final Setting<Duration> UPLOAD_EXPIRY =
      define("upload-expiry", "24h", Units::duration);

  public static List<Setting<?>> all() {
    return List.copyOf(KNOWN);
  }

  private static <T> Setting<T> define(String key, String fallback, Function<String, T> parser) {
    Setting<T> setting = new Setting<>(key, fallback, parser);
    KNOWN.add(setting);
    return setting;
  }
}
