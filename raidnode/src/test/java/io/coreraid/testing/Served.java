package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.codec.model.Shape;
import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.server.Endpoint;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.internal.objects.Put;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.awaitility.core.ConditionFactory;

/** A service in this process, on loopback, with one key and the default bucket. */
public final class Served implements AutoCloseable {
  /** Settings under which nothing is checked or mended during a test. */
  public static final String NO_UPKEEP = "check-interval = 1h\ntidy-interval = 1h";

  public final Rig rig;
  public final List<String> log = new CopyOnWriteArrayList<>();
  public final KeyRing keys;
  public final Service service;
  public final Caller caller;

  /** The settings are lines of a configuration file. */
  public Served(Rig store, String... settings) throws IOException {
    store.change(transaction -> transaction.step(same -> new Put(same, Rig.BUCKET)));
    Path file = store.engine.directory().path().resolve("test.conf");
    Files.writeString(file, "listen = 127.0.0.1:0\n" + String.join("\n", settings));
    Config config = Config.read(file);
    rig = store;
    keys = new KeyRing(store.engine.directory());
    service = Service.start(store.engine, config, Endpoint.of(config), log::add);
    caller = new Caller(service.url(), keys.create(false));
  }

  /** On a new CORE(9,6,3) store with blocks of 64 KiB, so that a group holds 1152 KiB. */
  public static Served in(Path directory, String... settings) throws IOException {
    return new Served(Rig.real(directory, new Shape(9, 6, 3), 64 << 10, 9), settings);
  }

  public static ConditionFactory eventually() {
    return await().atMost(Duration.ofSeconds(90)).pollInterval(Duration.ofMillis(50));
  }

  public void put(String name, byte[] bytes) throws IOException, InterruptedException {
    caller.send("PUT /default/" + Urls.encodePath(name), bytes).ok();
  }

  public byte[] get(String name) throws IOException, InterruptedException {
    return caller.get("/default/" + Urls.encodePath(name)).ok().bytes();
  }

  /** Stops the service, and checks the store that it leaves. */
  public void stopAndAssertSound() throws IOException {
    close();
    Invariants.assertSound(rig);
  }

  @Override
  public void close() throws IOException {
    service.close();
    assertThat(log)
        .noneMatch(
            line -> line.contains("internal error") || line.contains(caller.key().secretKey()));
  }
}
