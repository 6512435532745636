package io.coreraid.service.internal.access;

import io.coreraid.blocks.internal.node.PrivateFiles;
import io.coreraid.client.internal.access.Certificates;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.KeyManagerFactory;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.jcajce.JcaPEMKeyConverter;

/**
 * A TLS private key and its certificate chain. The key's own certificate comes first in the chain.
 */
public record TlsIdentity(PrivateKey key, List<X509Certificate> chain) {
  /**
   * Reads PEM files, and checks that the key matches the first certificate. The key must be RSA or
   * EC, in PKCS #8 or OpenSSL's older forms, with no passphrase.
   */
  public static TlsIdentity read(Path certificateFile, Path keyFile) throws IOException {
    TlsIdentity identity = new TlsIdentity(readKey(keyFile), Certificates.read(certificateFile));
    PrivateFiles.requirePrivate(keyFile);
    if (!List.of("RSA", "EC").contains(identity.key.getAlgorithm())) {
      throw new StoreException.Invalid(
          keyFile + " has an " + identity.key.getAlgorithm() + " key; give an RSA or EC one");
    }
    try {
      Signature signature = Signature.getInstance(identity.signatureAlgorithm());
      signature.initSign(identity.key);
      byte[] proof = signature.sign();
      signature.initVerify(identity.chain.get(0).getPublicKey());
      if (signature.verify(proof)) {
        return identity;
      }
    } catch (GeneralSecurityException e) {
      // The key and the certificate differ in algorithm or size, which is reported below.
    }
    throw new StoreException.Invalid(
        keyFile + " is not the key of the first certificate in " + certificateFile);
  }

  public KeyManagerFactory keyManagers() throws IOException {
    try {
      char[] none = {};
      KeyStore store = KeyStore.getInstance("PKCS12");
      store.load(null, null);
      store.setKeyEntry("service", key, none, chain.toArray(X509Certificate[]::new));
      KeyManagerFactory factory =
          KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
      factory.init(store, none);
      return factory;
    } catch (GeneralSecurityException e) {
      throw new IOException("cannot use the certificate: " + e.getMessage(), e);
    }
  }

  /** The DNS names that the certificate is for, which may be wildcards. */
  public List<String> hostNames() throws IOException {
    try {
      return Stream.ofNullable(chain.get(0).getSubjectAlternativeNames())
          .flatMap(Collection::stream)
          .filter(name -> name.get(0).equals(GeneralName.dNSName))
          .map(name -> name.get(1).toString())
          .toList();
    } catch (GeneralSecurityException e) {
      throw new IOException("cannot read the certificate's names: " + e.getMessage(), e);
    }
  }

  String signatureAlgorithm() {
    return key.getAlgorithm().equals("RSA") ? "SHA256withRSA" : "SHA256withECDSA";
  }

  private static PrivateKey readKey(Path file) throws IOException {
    String text = TextFile.text(file);
    JcaPEMKeyConverter converter =
        new JcaPEMKeyConverter().setAlgorithmMapping(X9ObjectIdentifiers.id_ecPublicKey, "EC");
    try (PEMParser parser = new PEMParser(new StringReader(text))) {
      for (Object item; (item = parser.readObject()) != null; ) {
        if (item instanceof PEMKeyPair pair) {
          return converter.getPrivateKey(pair.getPrivateKeyInfo());
        }
        if (item instanceof PrivateKeyInfo info) {
          return converter.getPrivateKey(info);
        }
      }
    } catch (IOException | IllegalStateException | IllegalArgumentException e) {
      // The parser's message is dropped, because it may quote the private key.
    }
    throw new StoreException.Invalid(
        file + " has no RSA or EC private key in PEM form without a passphrase");
  }

  @Override
  public String toString() {
    return chain.get(0).getSubjectX500Principal().getName();
  }
}
