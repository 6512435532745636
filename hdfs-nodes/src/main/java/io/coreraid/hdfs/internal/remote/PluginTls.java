package io.coreraid.hdfs.internal.remote;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.coreraid.blocks.internal.node.PrivateFiles;
import io.coreraid.error.StoreException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;

/**
 * Mutual TLS among a RaidNode and its plugins. They all hold one PEM file, with a key, its
 * certificate and the store's CA. The CA also vouches for the S3 service, so a peer's name is
 * checked too.
 */
public final class PluginTls {
  public static final String NAME = "CN=coreraid plugin";

  private static final Pattern PEM = Pattern.compile("-----BEGIN ([A-Z ]+)-----([^-]*)-----END");
  private static final int MAX_FILE_BYTES = 64 << 10;
  private static final int HANDSHAKE_MILLIS = 5000;
  private static final int SILENCE_MILLIS = 60_000;

  private final SSLContext context;

  public PluginTls(Path file) throws IOException {
    PrivateFiles.requirePrivate(file);
    try (InputStream in = Files.newInputStream(file)) {
      context = contextOf(new String(in.readNBytes(MAX_FILE_BYTES), US_ASCII));
    } catch (GeneralSecurityException | IllegalArgumentException e) {
      throw new StoreException.Invalid(file + " is not a copy of a store's tls/plugin.pem");
    }
  }

  /** The path of the plugins' PEM file in a store's directory. */
  public static Path keyFile(Path store) {
    return store.resolve("tls").resolve("plugin.pem");
  }

  /**
   * Runs the TLS handshake over a connected socket. Closes the socket and throws if the handshake
   * fails, or the peer lacks the plugins' certificate.
   */
  public Channel secure(Socket plain, boolean asCaller) throws IOException {
    try {
      plain.setTcpNoDelay(true);
      plain.setSoTimeout(HANDSHAKE_MILLIS);
      SSLSocket socket =
          (SSLSocket)
              context
                  .getSocketFactory()
                  .createSocket(
                      plain, plain.getInetAddress().getHostAddress(), plain.getPort(), true);
      socket.setUseClientMode(asCaller);
      socket.setNeedClientAuth(true);
      socket.setEnabledProtocols(new String[] {"TLSv1.3"});
      socket.startHandshake();
      if (!socket.getSession().getPeerPrincipal().getName().equals(NAME)) {
        throw new SSLException("the peer's certificate is not the plugins'");
      }
      socket.setSoTimeout(SILENCE_MILLIS);
      return new Channel(socket, plain);
    } catch (IOException e) {
      plain.close();
      throw e;
    }
  }

  private static SSLContext contextOf(String text) throws GeneralSecurityException, IOException {
    PrivateKey key = null;
    List<Certificate> chain = new ArrayList<>();
    for (Matcher block = PEM.matcher(text); block.find(); ) {
      byte[] bytes = Base64.getMimeDecoder().decode(block.group(2));
      if (block.group(1).equals("PRIVATE KEY")) {
        key = KeyFactory.getInstance("EC").generatePrivate(new PKCS8EncodedKeySpec(bytes));
      } else {
        chain.add(
            CertificateFactory.getInstance("X.509")
                .generateCertificate(new ByteArrayInputStream(bytes)));
      }
    }
    if (key == null || chain.size() != 2) {
      throw new GeneralSecurityException("not a key and two certificates");
    }
    char[] none = {};
    KeyStore own = KeyStore.getInstance("PKCS12");
    own.load(null, null);
    own.setKeyEntry("plugin", key, none, chain.toArray(Certificate[]::new));
    own.setCertificateEntry("ca", chain.get(1));
    KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    keys.init(own, none);
    TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(own);
    SSLContext made = SSLContext.getInstance("TLS");
    made.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
    return made;
  }
}
