package io.coreraid.service.internal.access;

import io.coreraid.blocks.internal.node.PrivateFiles;
import io.coreraid.hdfs.internal.remote.PluginTls;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.IOException;
import java.io.StringWriter;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.SecureRandom;
import java.security.cert.X509Certificate;
import java.security.spec.ECGenParameterSpec;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.Date;
import java.util.List;
import java.util.UUID;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509ExtensionUtils;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.bouncycastle.openssl.jcajce.JcaPKCS8Generator;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.bouncycastle.util.IPAddress;

/** A store's own certificate authority, made on first use. Clients trust its one certificate. */
public record StoreCa(StoreDirectory store) {
  private static final Duration CA_LIFE = Duration.ofDays(20 * 365);

  /** The longest lifetime of a server certificate that every common client accepts. */
  private static final Duration SERVER_LIFE = Duration.ofDays(824);

  public Path certificateFile() {
    return store.path().resolve("tls").resolve("ca.pem");
  }

  /**
   * Issues a new private key and server certificate for these host names and addresses. Neither is
   * saved to disk.
   */
  public TlsIdentity issue(Collection<String> names) throws IOException {
    return issue("CN=coreraid", names, SERVER_LIFE, KeyPurposeId.id_kp_serverAuth);
  }

  /**
   * Issues the TLS key and certificate that the RaidNode and its DataNode plugins share, and writes
   * them to one private file.
   */
  public void issueForPlugins() throws IOException {
    TlsIdentity identity =
        issue(
            PluginTls.NAME,
            List.of("coreraid-plugin"),
            CA_LIFE,
            KeyPurposeId.id_kp_serverAuth,
            KeyPurposeId.id_kp_clientAuth);
    PrivateFiles.write(
        PluginTls.keyFile(store.path()),
        pem(new JcaPKCS8Generator(identity.key(), null))
            + pem(identity.chain().get(0))
            + pem(identity.chain().get(1)));
  }

  private TlsIdentity issue(
      String subject, Collection<String> names, Duration life, KeyPurposeId... purposes)
      throws IOException {
    try {
      Path keyFile = certificateFile().resolveSibling("ca-key.pem");
      if (!Files.exists(certificateFile())) {
        create(keyFile);
      }
      TlsIdentity ca = TlsIdentity.read(certificateFile(), keyFile);
      X509Certificate root = ca.chain().get(0);
      KeyPair pair = newKeys();
      GeneralName[] alternatives =
          names.stream()
              .map(
                  name ->
                      new GeneralName(
                          IPAddress.isValid(name) ? GeneralName.iPAddress : GeneralName.dNSName,
                          name))
              .toArray(GeneralName[]::new);
      X509v3CertificateBuilder builder =
          builder(root.getSubjectX500Principal(), new X500Principal(subject), pair, life)
              .addExtension(Extension.basicConstraints, true, new BasicConstraints(false))
              .addExtension(Extension.keyUsage, true, new KeyUsage(KeyUsage.digitalSignature))
              .addExtension(Extension.extendedKeyUsage, false, new ExtendedKeyUsage(purposes))
              .addExtension(
                  Extension.authorityKeyIdentifier,
                  false,
                  new JcaX509ExtensionUtils().createAuthorityKeyIdentifier(root.getPublicKey()))
              .addExtension(
                  Extension.subjectAlternativeName, false, new GeneralNames(alternatives));
      return new TlsIdentity(pair.getPrivate(), List.of(sign(builder, ca), root));
    } catch (GeneralSecurityException | OperatorCreationException e) {
      throw new IOException("cannot make a certificate: " + e.getMessage(), e);
    }
  }

  private void create(Path keyFile)
      throws IOException, GeneralSecurityException, OperatorCreationException {
    KeyPair pair = newKeys();
    X500Principal name = new X500Principal("CN=coreraid store CA " + UUID.randomUUID());
    X509v3CertificateBuilder builder =
        builder(name, name, pair, CA_LIFE)
            .addExtension(Extension.basicConstraints, true, new BasicConstraints(0))
            .addExtension(Extension.keyUsage, true, new KeyUsage(KeyUsage.keyCertSign));
    X509Certificate certificate = sign(builder, new TlsIdentity(pair.getPrivate(), List.of()));
    PrivateFiles.write(keyFile, pem(new JcaPKCS8Generator(pair.getPrivate(), null)));
    PrivateFiles.write(certificateFile(), pem(certificate));
    Files.setPosixFilePermissions(certificateFile(), PosixFilePermissions.fromString("rw-r--r--"));
  }

  private static X509v3CertificateBuilder builder(
      X500Principal issuer, X500Principal subject, KeyPair pair, Duration life)
      throws IOException, GeneralSecurityException {
    // Validity starts a day early, for clients whose clocks are behind.
    Instant start = Instant.now().minus(Duration.ofDays(1));
    return new JcaX509v3CertificateBuilder(
            issuer,
            new BigInteger(127, new SecureRandom()),
            Date.from(start),
            Date.from(start.plus(life)),
            subject,
            pair.getPublic())
        .addExtension(
            Extension.subjectKeyIdentifier,
            false,
            new JcaX509ExtensionUtils().createSubjectKeyIdentifier(pair.getPublic()));
  }

  private static X509Certificate sign(X509v3CertificateBuilder builder, TlsIdentity signer)
      throws GeneralSecurityException, OperatorCreationException {
    return new JcaX509CertificateConverter()
        .getCertificate(
            builder.build(
                new JcaContentSignerBuilder(signer.signatureAlgorithm()).build(signer.key())));
  }

  private static KeyPair newKeys() throws GeneralSecurityException {
    KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
    generator.initialize(new ECGenParameterSpec("secp256r1"));
    return generator.generateKeyPair();
  }

  private static String pem(Object item) throws IOException {
    StringWriter text = new StringWriter();
    try (JcaPEMWriter writer = new JcaPEMWriter(text)) {
      writer.writeObject(item);
    }
    return text.toString();
  }
}
