<?xml version="1.0" encoding="UTF-8"?>
<!-- The mathematics of Elsevier's DTD 4, which converted articles keep, as MathML. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:mml="http://www.w3.org/1998/Math/MathML"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="mml ce">

  <xsl:template match="math">
    <xsl:variable name="formula">
      <mml:math><xsl:copy-of select="@altimg"/><xsl:apply-templates mode="old-math"/></mml:math>
    </xsl:variable>
    <xsl:choose>
      <xsl:when test="parent::formula or parent::ce:formula"><xsl:copy-of select="$formula"/></xsl:when>
      <xsl:otherwise><inline-formula><xsl:copy-of select="$formula"/></inline-formula></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <!-- It does not part letters from operators, so each run of text is one token. -->
  <xsl:template match="text() | ce:glyph" mode="old-math">
    <xsl:choose>
      <xsl:when test="self::text() and not(normalize-space())"/>
      <xsl:when test="ancestor::rm or self::ce:glyph">
        <mml:mtext><xsl:apply-templates select="."/></mml:mtext>
      </xsl:when>
      <xsl:otherwise><mml:mi><xsl:value-of select="normalize-space()"/></mml:mi></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="*" mode="old-math" name="old-math-row">
    <mml:mrow><xsl:apply-templates mode="old-math"/></mml:mrow>
  </xsl:template>

  <xsl:template match="b | it | of | sc | ge | ssf | ty" mode="old-math">
    <mml:mstyle mathvariant="{substring-before(substring-after(' b=bold it=italic of=double-struck sc=script
        ge=fraktur ssf=sans-serif ty=monospace ', concat(' ', name(), '=')), ' ')}">
      <xsl:apply-templates mode="old-math"/>
    </mml:mstyle>
  </xsl:template>

  <xsl:template match="sup" mode="old-math">
    <mml:msup><mml:mrow/><xsl:call-template name="old-math-row"/></mml:msup>
  </xsl:template>

  <xsl:template match="inf" mode="old-math">
    <mml:msub><mml:mrow/><xsl:call-template name="old-math-row"/></mml:msub>
  </xsl:template>

  <xsl:template match="a[count(*) = 2]" mode="old-math">
    <mml:mover accent="true"><xsl:apply-templates select="*" mode="old-math"/></mml:mover>
  </xsl:template>

  <xsl:template match="fr[count(*) = 2]" mode="old-math">
    <mml:mfrac><xsl:apply-templates select="*" mode="old-math"/></mml:mfrac>
  </xsl:template>

  <xsl:template match="rad[not(rdx)]" mode="old-math">
    <mml:msqrt><xsl:apply-templates mode="old-math"/></mml:msqrt>
  </xsl:template>

  <xsl:template match="rad[rdx]" mode="old-math">
    <mml:mroot>
      <xsl:apply-templates select="rcd" mode="old-math"/>
      <xsl:apply-templates select="rdx" mode="old-math"/>
    </mml:mroot>
  </xsl:template>

  <xsl:template match="lim" mode="old-math">
    <mml:munderover>
      <mml:mrow><xsl:apply-templates select="node()[not(self::ll or self::ul)]" mode="old-math"/></mml:mrow>
      <mml:mrow><xsl:apply-templates select="ll" mode="old-math"/></mml:mrow>
      <mml:mrow><xsl:apply-templates select="ul" mode="old-math"/></mml:mrow>
    </mml:munderover>
  </xsl:template>

  <xsl:template match="cp" mode="old-math">
    <xsl:variable name="fence" select="substring-before(substring-after(' lpar=( rpar=) lsqb=[ rsqb=] lcub={
        rcub=} lang=⟨ rang=⟩ vb=| Vb=‖ sol=/ bsol=\ lceil=⌈ rceil=⌉ lfloor=⌊ rfloor=⌋ ',
        concat(' ', @type, '=')), ' ')"/>
    <xsl:if test="not($fence)">
      <xsl:message>unknown: the fence <xsl:value-of select="@type"/></xsl:message>
    </xsl:if>
    <mml:mo><xsl:value-of select="$fence"/></mml:mo>
  </xsl:template>

  <xsl:template match="ovl | unl | box" mode="old-math">
    <mml:menclose notation="{substring-before(substring-after(' ovl=top unl=bottom box=box ',
        concat(' ', name(), '=')), ' ')}">
      <xsl:apply-templates mode="old-math"/>
    </mml:menclose>
  </xsl:template>

  <xsl:template match="ar | stk" mode="old-math">
    <mml:mtable><xsl:apply-templates select="*" mode="old-math"/></mml:mtable>
  </xsl:template>

  <xsl:template match="r" mode="old-math">
    <mml:mtr><xsl:apply-templates select="*" mode="old-math"/></mml:mtr>
  </xsl:template>

  <xsl:template match="c" mode="old-math">
    <mml:mtd><xsl:apply-templates mode="old-math"/></mml:mtd>
  </xsl:template>

  <xsl:template match="lyr" mode="old-math">
    <mml:mtr><mml:mtd><xsl:apply-templates mode="old-math"/></mml:mtd></mml:mtr>
  </xsl:template>

  <xsl:template match="hsp | ce:hsp" mode="old-math"><mml:mspace width="0.25em"/></xsl:template>

</xsl:stylesheet>
