; The installer, for one user with no administrator rights. installer.py defines the names in capitals.
Target ${TARGET}
Name "Cotail"
BrandingText "Cotail ${VERSION}"
OutFile "${OUTPUT}"
RequestExecutionLevel user
ManifestDPIAware true
ManifestSupportedOS all
; LZMA saves a quarter of the size, and takes minutes where this takes seconds.
SetCompressor zlib
AllowSkipFiles off

!define APPS "Software\Microsoft\Windows\CurrentVersion\Uninstall\Cotail"
!define STUDY "Software\Classes\Cotail.Study"
; The exit statuses, besides 0 for done and 1 for cancelled.
!define FAILED 2
!define RUNNING 3
!define UNSUITABLE 4

InstallDir "$LOCALAPPDATA\Programs\Cotail"
InstallDirRegKey HKCU "${APPS}" "InstallLocation"

VIProductVersion "${VERSION}.0"
VIAddVersionKey "ProductName" "Cotail"
VIAddVersionKey "ProductVersion" "${VERSION}"
VIAddVersionKey "FileVersion" "${VERSION}"
VIAddVersionKey "FileDescription" "Cotail installer"
VIAddVersionKey "LegalCopyright" "The Cotail developers"

!ifdef SIGN
  !uninstfinalize `${SIGN} "%1"` = 0
!endif

!include FileFunc.nsh
!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include x64.nsh

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "$INSTDIR\cotail.exe"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "Cotail will be removed from this folder. Your studies and settings stay."
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

!macro Refuse status words
  MessageBox MB_OK|MB_ICONSTOP "${words}" /SD IDOK
  SetErrorLevel ${status}
  Abort
!macroend

; A running program cannot be opened for writing. It may hold unsaved work, so it is never closed from here.
!macro RequireClosed program
  ${DoWhile} ${FileExists} "$INSTDIR\${program}"
    ClearErrors
    FileOpen $0 "$INSTDIR\${program}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Cotail is running. Save your work, close it, and press Retry." /SD IDCANCEL IDRETRY`
      SetErrorLevel ${RUNNING}
      Abort
    ${EndIf}
  ${Loop}
!macroend

; Only what the installer put there, since a user may keep studies in the same folder.
!macro RemoveProgram
  !insertmacro RequireClosed "cotail.exe"
  !insertmacro RequireClosed "cotail-cli.exe"
  ${If} ${FileExists} "$INSTDIR\uninstall.exe"
  ${OrIf} ${FileExists} "$INSTDIR\cotail.exe"
    RMDir /r "$INSTDIR\_internal"
    ${If} ${FileExists} "$INSTDIR\_internal\*.*"
      !insertmacro Refuse ${FAILED} "Another program holds a file in $INSTDIR. Try again once it has let go."
    ${EndIf}
  ${EndIf}
  Delete "$INSTDIR\cotail.exe"
  Delete "$INSTDIR\cotail-cli.exe"
  Delete "$INSTDIR\third-party-notices.txt"
!macroend

!macro TellExplorer
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Function .onInit
  ${IfNot} ${AtLeastWin10}
  ${OrIfNot} ${RunningX64}
    !insertmacro Refuse ${UNSUITABLE} "Cotail needs 64-bit Windows 10 or later."
  ${EndIf}
  ; NSIS would pass over a folder that it cannot use, and install in the usual one.
  System::Call "kernel32::GetCommandLine() t .r0"
  ClearErrors
  ${GetOptions} $0 "/D=" $1
  ${IfNot} ${Errors}
    StrLen $2 $INSTDIR
    StrCpy $3 $1 $2
    ${If} $3 != $INSTDIR
      !insertmacro Refuse ${FAILED} "Cotail cannot be installed in $1. Write /D last, and with no quotes."
    ${EndIf}
  ${EndIf}
FunctionEnd

Section
  ReadRegStr $1 HKCU "${APPS}" "InstallLocation"
  ${IfNot} ${FileExists} "$INSTDIR\cotail.exe"
  ${AndIf} $1 != $INSTDIR
    ${If} ${FileExists} "$INSTDIR\_internal\*.*"
    ${OrIf} ${FileExists} "$INSTDIR\uninstall.exe"
    ${OrIf} ${FileExists} "$INSTDIR\third-party-notices.txt"
      !insertmacro Refuse ${UNSUITABLE} "$INSTDIR holds another program. Choose another folder."
    ${EndIf}
  ${EndIf}
  ; An older version's libraries must not mix with these.
  !insertmacro RemoveProgram

  ClearErrors
  SetOutPath "$INSTDIR"
  ; The entry in Apps comes first, so that an installation that fails halfway can be removed or run again.
  WriteUninstaller "$INSTDIR\uninstall.exe"
  ${If} ${Errors}
    !insertmacro Refuse ${FAILED} "Nothing can be written in $INSTDIR. Choose another folder."
  ${EndIf}
  WriteRegStr HKCU "${APPS}" "DisplayName" "Cotail"
  WriteRegStr HKCU "${APPS}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${APPS}" "DisplayIcon" "$INSTDIR\cotail.exe,0"
  WriteRegStr HKCU "${APPS}" "Publisher" "The Cotail developers"
  WriteRegStr HKCU "${APPS}" "InstallLocation" "$INSTDIR"
  WriteRegStr HKCU "${APPS}" "UninstallString" '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${APPS}" "QuietUninstallString" '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${APPS}" "EstimatedSize" ${KILOBYTES}
  WriteRegDWORD HKCU "${APPS}" "NoModify" 1
  WriteRegDWORD HKCU "${APPS}" "NoRepair" 1

  File /r "${FILES}"
  ${If} ${Errors}
    !insertmacro Refuse ${FAILED} "Some files could not be written in $INSTDIR. Is the disk full?"
  ${EndIf}

  WriteRegStr HKCU "Software\Classes\.cotail" "" "Cotail.Study"
  WriteRegStr HKCU "${STUDY}" "" "Cotail study"
  WriteRegStr HKCU "${STUDY}\DefaultIcon" "" "$INSTDIR\cotail.exe,0"
  WriteRegStr HKCU "${STUDY}\shell\open\command" "" '"$INSTDIR\cotail.exe" "%1"'
  ; The program starts in this folder, and proposes it for the first study that is saved.
  SetOutPath "$DOCUMENTS"
  CreateShortcut "$SMPROGRAMS\Cotail.lnk" "$INSTDIR\cotail.exe"
  !insertmacro TellExplorer
SectionEnd

Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  ; A later installation in another folder has taken these over.
  ReadRegStr $1 HKCU "${APPS}" "InstallLocation"
  ${If} $1 == $INSTDIR
    Delete "$SMPROGRAMS\Cotail.lnk"
    ReadRegStr $0 HKCU "Software\Classes\.cotail" ""
    ${If} $0 == "Cotail.Study"
      DeleteRegKey HKCU "Software\Classes\.cotail"
    ${EndIf}
    DeleteRegKey HKCU "${STUDY}"
    DeleteRegKey HKCU "${APPS}"
    !insertmacro TellExplorer
  ${EndIf}
SectionEnd
