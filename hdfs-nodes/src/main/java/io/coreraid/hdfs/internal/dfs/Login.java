package io.coreraid.hdfs.internal.dfs;

import io.coreraid.error.StoreException;
import java.io.File;
import java.io.IOException;
import java.security.PrivilegedAction;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import javax.security.auth.Subject;
import javax.security.auth.kerberos.KerberosTicket;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.security.SecurityUtil;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.security.authentication.util.SubjectUtil;
import org.jspecify.annotations.Nullable;

/**
 * This process's Kerberos ticket, if it runs a store on a secure cluster. A keytab's ticket is
 * renewed, and a ticket cache is read again when its ticket runs out.
 */
final class Login {
  private static final String KEYTAB = "coreraid.keytab.file";
  private static final String PRINCIPAL = "coreraid.kerberos.principal";

  /** A keytab's ticket is renewed after this share of its life. */
  private static final double RENEWAL_SHARE = 0.7;

  private static final long CHECK_NANOS = 1_000_000_000;
  private static final long CACHE_LEAD_MILLIS = 5000;

  private static boolean begun;
  private static volatile @Nullable String problem;

  private final UserGroupInformation user;
  private final String keytab;

  private Login(UserGroupInformation user, String keytab) {
    this.user = user;
    this.keytab = keytab;
  }

  /** Logs in, the first time that it is called. */
  static synchronized void begin(Configuration conf) throws IOException {
    if (begun || !UserGroupInformation.isSecurityEnabled()) {
      return;
    }
    String keytab = conf.getTrimmed(KEYTAB, "");
    if (keytab.isEmpty() != conf.getTrimmed(PRINCIPAL, "").isEmpty()) {
      throw new StoreException.Invalid("set both " + KEYTAB + " and " + PRINCIPAL + ", or neither");
    }
    if (!keytab.isEmpty()) {
      if (!new File(keytab).canRead()) {
        throw new StoreException.Invalid(KEYTAB + " names no file that can be read: " + keytab);
      }
      SecurityUtil.login(conf, KEYTAB, PRINCIPAL);
    }
    Login login = new Login(UserGroupInformation.getLoginUser(), keytab);
    // A job's tokens, and the login of a program that uses us as a library, are not ours to renew.
    if (!keytab.isEmpty() || !(login.user.isFromKeytab() || !login.user.getTokens().isEmpty())) {
      if (login.ticket().isEmpty()) {
        throw new StoreException.Refused(login.describe("there is none"));
      }
      Thread thread = new Thread(login::keepFresh, "coreraid-login");
      thread.setDaemon(true);
      thread.start();
    }
    begun = true;
  }

  /** Throws while there is no ticket. Hadoop's client would try again for minutes. */
  static void require() throws StoreException {
    String cause = problem;
    if (cause != null) {
      throw new StoreException.Busy(cause);
    }
  }

  private void keepFresh() {
    while (true) {
      LockSupport.parkNanos(CHECK_NANOS);
      String cause = "it has expired";
      try {
        if (ticket().filter(ticket -> !isDue(ticket)).isEmpty()) {
          renew();
        }
      } catch (IOException | RuntimeException e) {
        cause = "it could not be renewed: " + e.getMessage();
      }
      problem = ticket().isPresent() ? null : describe(cause);
    }
  }

  private boolean isDue(KerberosTicket ticket) {
    long start = ticket.getStartTime().toInstant().toEpochMilli();
    long end = ticket.getEndTime().toInstant().toEpochMilli();
    return System.currentTimeMillis()
        > (keytab.isEmpty()
            ? end - CACHE_LEAD_MILLIS
            : start + (long) (RENEWAL_SHARE * (end - start)));
  }

  private void renew() throws IOException {
    if (keytab.isEmpty()) {
      user.forceReloginFromTicketCache();
    } else {
      // Hadoop drops the old ticket before it asks for a new one, so first see that the KDC
      // answers.
      UserGroupInformation.loginUserFromKeytabAndReturnUGI(user.getUserName(), keytab);
      user.forceReloginFromKeytab();
    }
  }

  /** The ticket-granting ticket, if it is still good. */
  private Optional<KerberosTicket> ticket() {
    Subject subject = user.doAs((PrivilegedAction<Subject>) SubjectUtil::current);
    // Hadoop holds this lock while it logs in again.
    synchronized (subject.getPrivateCredentials()) {
      return subject.getPrivateCredentials(KerberosTicket.class).stream()
          .filter(
              ticket -> ticket.isCurrent() && ticket.getServer().getName().startsWith("krbtgt/"))
          .findAny();
    }
  }

  private String describe(String cause) {
    return "HDFS wants a Kerberos ticket, and "
        + cause
        + (keytab.isEmpty() ? "; run kinit, or set " + KEYTAB + " and " + PRINCIPAL : "");
  }
}
