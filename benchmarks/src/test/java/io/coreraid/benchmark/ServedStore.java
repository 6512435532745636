package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Served;
import io.coreraid.testing.ServiceProcess;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;

/** What the benchmarks of a running service share. */
final class ServedStore {
  private ServedStore() {}

  static S3Connection.Endpoint endpointOf(ServiceProcess service) {
    return new S3Connection.Endpoint(
        URI.create(service.address().get("url").getAsString()),
        Path.of(service.address().get("keyFile").getAsString()));
  }

  static void awaitHealth(ServiceProcess service, String health) {
    Served.eventually()
        .atMost(Duration.ofMinutes(20))
        .pollInterval(Duration.ofSeconds(1))
        .until(() -> service.caller().status().get("health").getAsString().equals(health));
  }

  static void assertScrubIsClean(ServiceProcess service) throws Exception {
    assertThat(
            service.caller().job("scrub", "").getAsJsonObject("result").get("health").getAsString())
        .isEqualTo("healthy");
  }
}
