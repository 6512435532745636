package io.coreraid.service.internal.metrics;

import com.codahale.metrics.Counter;
import com.codahale.metrics.Gauge;
import com.codahale.metrics.MetricRegistry;
import com.codahale.metrics.Snapshot;
import com.codahale.metrics.Timer;
import com.codahale.metrics.jmx.JmxReporter;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.update.internal.Strategy;
import java.nio.file.Path;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongSupplier;
import java.util.regex.Pattern;
import javax.management.MalformedObjectNameException;
import javax.management.ObjectName;

/**
 * The service's counters, timers and gauges. A metric's name may end in Prometheus labels, as
 * {@code name{label="value"}}. Thread-safe.
 */
public final class Metrics implements AutoCloseable {
  private static final Pattern LABEL = Pattern.compile("(\\w+)=\"([^\"]*)\"");

  private final MetricRegistry registry = new MetricRegistry();
  private final Map<String, LongAdder> totalNanos = new ConcurrentHashMap<>();
  private final JmxReporter jmx;

  /**
   * Starts reporting by JMX. The beans' names include the store's path, so that two services can
   * share a JVM.
   */
  public Metrics(Path store) {
    jmx =
        JmxReporter.forRegistry(registry)
            .createsObjectNamesWith((type, domain, name) -> beanName(store, name))
            .build();
    jmx.start();
    repaired(0, 0);
    add("update_bytes_saved_total", 0);
    add("updates_total{strategy=\"delta\"}", 0);
    add("updates_total{strategy=\"reencode\"}", 0);
  }

  public void request(String operation, int status, long nanos, long received, long sent) {
    String label = "{operation=\"" + operation + "\"";
    registry.timer("request_seconds" + label + "}").update(nanos, TimeUnit.NANOSECONDS);
    totalNanos.computeIfAbsent("request_seconds" + label + "}", name -> new LongAdder()).add(nanos);
    add("requests_total" + label + ",status=\"" + status + "\"}", 1);
    add("received_bytes_total" + label + "}", received);
    add("sent_bytes_total" + label + "}", sent);
  }

  public void repaired(long byXor, long byReedSolomon) {
    add("repaired_blocks_total{method=\"xor\"}", byXor);
    add("repaired_blocks_total{method=\"reed_solomon\"}", byReedSolomon);
  }

  /**
   * Counts an update, and the bytes that it saved: how much more {@code reencode} was estimated to
   * read than the strategy that was used.
   */
  public void updated(Strategy asked, Update.Result result) {
    add("updates_total{strategy=\"" + result.strategy() + "\"}", 1);
    Map<Strategy, Long> reads = result.estimates();
    add(
        "update_bytes_saved_total",
        Math.max(
            0,
            reads.getOrDefault(Strategy.REENCODE, 0L)
                - reads.getOrDefault(
                    result.strategy() == Strategy.LOG ? Strategy.LOG : asked, 0L)));
  }

  /**
   * Returns a meter that counts block I/O under {@code by}, which is "clients" or "jobs", and then
   * passes each count to {@code next}.
   */
  public Meter counting(String by, Meter next) {
    Counter read = registry.counter("node_read_bytes_total{by=\"" + by + "\"}");
    Counter written = registry.counter("node_written_bytes_total{by=\"" + by + "\"}");
    return next.precededBy(
        (bytesRead, bytesWritten) -> {
          read.inc(bytesRead);
          written.inc(bytesWritten);
        });
  }

  public void gauge(String name, LongSupplier value) {
    registry.registerGauge(name, (Gauge<Long>) value::getAsLong);
  }

  /** Returns the sum of the counters whose names start with {@code prefix}. */
  public long total(String prefix) {
    return registry.getCounters((name, metric) -> name.startsWith(prefix)).values().stream()
        .mapToLong(Counter::getCount)
        .sum();
  }

  /** Prometheus's text format, version 0.0.4. */
  public String prometheus() {
    SortedMap<String, StringBuilder> families = new TreeMap<>();
    new TreeMap<>(registry.getMetrics())
        .forEach(
            (name, metric) -> {
              String family = "coreraid_" + familyOf(name);
              String labels = name.substring(familyOf(name).length());
              String type =
                  metric instanceof Timer
                      ? "summary"
                      : metric instanceof Counter ? "counter" : "gauge";
              StringBuilder out =
                  families.computeIfAbsent(
                      family, key -> new StringBuilder("# TYPE " + family + " " + type + "\n"));
              if (metric instanceof Timer timer) {
                Snapshot recent = timer.getSnapshot();
                for (double quantile : new double[] {0.5, 0.9, 0.99}) {
                  out.append(
                      family
                          + labels.replace("}", ",quantile=\"" + quantile + "\"} ")
                          + recent.getValue(quantile) / 1e9
                          + "\n");
                }
                out.append(
                    family
                        + "_sum"
                        + labels
                        + " "
                        + totalNanos.getOrDefault(name, new LongAdder()).sum() / 1e9
                        + "\n");
                out.append(family + "_count" + labels + " " + timer.getCount() + "\n");
              } else {
                out.append(
                    family
                        + labels
                        + " "
                        + (metric instanceof Counter counter
                            ? counter.getCount()
                            : ((Gauge<?>) metric).getValue())
                        + "\n");
              }
            });
    return String.join("", families.values());
  }

  @Override
  public void close() {
    jmx.close();
  }

  private void add(String name, long count) {
    registry.counter(name).inc(count);
  }

  private static String familyOf(String name) {
    return name.replaceFirst("\\{.*", "");
  }

  private static ObjectName beanName(Path store, String name) {
    StringBuilder text =
        new StringBuilder(
            "coreraid:store=" + ObjectName.quote(store.toString()) + ",name=" + familyOf(name));
    LABEL
        .matcher(name)
        .results()
        .forEach(
            label -> text.append(',').append(label.group(1)).append('=').append(label.group(2)));
    try {
      return new ObjectName(text.toString());
    } catch (MalformedObjectNameException e) {
      throw new IllegalArgumentException(name, e);
    }
  }
}
