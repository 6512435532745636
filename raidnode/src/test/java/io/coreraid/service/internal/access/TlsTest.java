package io.coreraid.service.internal.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.client.internal.access.Certificates;
import io.coreraid.client.internal.access.ServiceFile;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.client.internal.remote.ServiceClient;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.service.internal.server.Endpoint;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.health.Status;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import javax.net.ssl.TrustManagerFactory;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.bouncycastle.openssl.jcajce.JcaPKCS8Generator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.http.apache5.Apache5HttpClient;
import software.amazon.awssdk.services.s3.S3Client;

class TlsTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private static void assertSdkWorks(Served served, Path trusted) throws Exception {
    KeyStore anchors = KeyStore.getInstance("PKCS12");
    anchors.load(null, null);
    anchors.setCertificateEntry("ca", Certificates.read(trusted).get(0));
    TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(anchors);
    byte[] bytes = Noise.bytes(1, 2_000_000);
    // Under TLS the SDK sends unsigned chunks with a trailer.
    try (S3Client s3 =
        served
            .caller
            .sdk()
            .httpClientBuilder(
                Apache5HttpClient.builder().tlsTrustManagersProvider(trust::getTrustManagers))
            .build()) {
      s3.putObject(r -> r.bucket("default").key("a"), RequestBody.fromBytes(bytes));
      assertThat(s3.getObjectAsBytes(r -> r.bucket("default").key("a")).asByteArray())
          .isEqualTo(bytes);
    }
  }

  private Path pem(String name, Object... items) throws IOException {
    Path file = directory.resolve(name);
    try (JcaPEMWriter out = new JcaPEMWriter(Files.newBufferedWriter(file))) {
      for (Object item : items) {
        out.writeObject(item instanceof PrivateKey key ? new JcaPKCS8Generator(key, null) : item);
      }
    }
    return Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-------"));
  }

  @Test
  void theStoresOwnCaServesSdksAndCommandsAcrossRestarts() throws Exception {
    Path ca = directory.resolve("ca.pem");
    Rig rig;
    try (Served first = Served.in(directory, "tls = true")) {
      rig = first.rig;
      Files.copy(new StoreCa(rig.engine.directory()).certificateFile(), ca);
    }
    try (Served served = new Served(rig, "tls = true")) {
      assertSdkWorks(served, ca);
      ServiceFile serviceFile = ServiceFile.find(rig.engine.directory()).orElseThrow();
      assertThat(
              new RemoteBackend(ServiceClient.through(serviceFile, warning -> {}))
                  .query(new HealthApi.ShowStatus())
                  .objects())
          .isOne();
      Map<String, String> variables =
          new HashMap<>(
              Map.of(
                  "CORERAID_KEY_FILE",
                  served.keys.file(served.caller.key().accessKey()).toString()));
      Callable<Status.Result> status =
          () ->
              new RemoteBackend(ServiceClient.at(served.caller.url(), variables, warning -> {}))
                  .query(new HealthApi.ShowStatus());
      assertThatThrownBy(status::call).hasMessageContaining("CORERAID_CA_FILE");
      variables.put("CORERAID_CA_FILE", ca.toString());
      assertThat(status.call().objects()).isOne();
    }
  }

  @Test
  void pemFilesAreUsedOnlyIfTheyMatchAndTheKeyIsPrivate() throws Exception {
    StoreCa other = new StoreCa(new StoreDirectory(directory.resolve("other")));
    TlsIdentity identity = other.issue(List.of("127.0.0.1"));
    Path chain = pem("chain.pem", identity.chain().toArray());
    Path key = pem("key.pem", identity.key());
    try (Served served =
        Served.in(directory, "tls-certificate = ../chain.pem", "tls-key = ../key.pem")) {
      assertSdkWorks(served, other.certificateFile());
    }
    assertThatThrownBy(
            () -> TlsIdentity.read(chain, pem("wrong.pem", other.issue(List.of("a")).key())))
        .hasMessageContaining("is not the key of");
    assertThatThrownBy(() -> TlsIdentity.read(chain, chain))
        .hasMessageContaining("no RSA or EC private key");
    Files.setPosixFilePermissions(key, PosixFilePermissions.fromString("rw-r--r--"));
    assertThatThrownBy(() -> TlsIdentity.read(chain, key)).hasMessageContaining("chmod 600");
  }

  @Test
  void beyondLoopbackTakesTlsOrAnExplicitFlag() throws IOException {
    assertThat(Endpoint.of(Config.DEFAULTS).address().getAddress().isLoopbackAddress()).isTrue();
    Config open = Config.DEFAULTS.with(Setting.LISTEN, "0.0.0.0:0", "");
    assertThatThrownBy(() -> Endpoint.of(open)).hasMessageContaining("--allow-plain-http");
    assertThat(Endpoint.of(open.with(Setting.TLS, "true", "")).tls()).isTrue();
    assertThat(Endpoint.of(open.with(Setting.ALLOW_PLAIN_HTTP, "true", "")).tls()).isFalse();
  }
}
